import ast
import os
import shutil
import subprocess
import sys

from lctl.code_digest import PACKAGE, reachable_files

SCRIPTS = PACKAGE.parent / "workflow/scripts"


def reachable(source):
    files = reachable_files(source)
    return {path.relative_to(PACKAGE).as_posix() for path in files if path.is_relative_to(PACKAGE)}


def test_a_job_depends_on_the_code_before_it_and_not_on_the_code_after_it():
    vertices, basis, spectrum = (
        reachable(SCRIPTS / f"{rule}.py") for rule in ("vertices", "basis", "spectrum")
    )
    assert {"vertices/pair.py", "parameters.py"} <= vertices
    assert "basis/bracelets.py" in basis
    assert {"hamiltonian/kernel.py", "solver/levels.py"} <= spectrum
    assert not any(file.startswith(("solver/", "hamiltonian/")) for file in vertices | basis)
    assert not any(file.startswith(("plots/", "config/", "data/")) for file in spectrum)


def test_code_that_reads_the_shipped_data_depends_on_it():
    assert "data/teper_1998.csv" in reachable(PACKAGE / "inputs/lattice.py")


def test_the_pattern_finds_every_import_that_pythons_parser_finds():
    for path in [*PACKAGE.rglob("*.py"), *SCRIPTS.glob("*.py")]:
        module = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        found = reachable(path)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{module} has a relative import, which the digest would miss"
                names = [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
            else:
                names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            for name in names:
                file = name.removeprefix("lctl.").replace(".", "/") + ".py"
                if name.startswith("lctl.") and (PACKAGE / file).exists() and not file.startswith("config/"):
                    assert file in found, f"{module} imports {name}"


KERNEL = """
from lctl.compiled import compiled
from lctl.width import LANES

@compiled("int64(int64)")
def widened(n):
    return n * LANES

print(widened(10), sum(widened.stats.cache_hits.values()))
"""


def test_a_changed_constant_recompiles_the_kernel_that_imports_it(tmp_path):
    package = tmp_path / "lctl"
    package.mkdir()
    for name in ("compiled.py", "code_digest.py"):
        shutil.copy(PACKAGE / name, package)
    (package / "__init__.py").touch()
    (package / "kernel.py").write_text(KERNEL)

    def result_and_cache_hits(lanes):
        (package / "width.py").write_text(f"LANES = {lanes}\n")
        command = [sys.executable, "-B", "-m", "lctl.kernel"]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [result_and_cache_hits(lanes) for lanes in (4, 2, 4)] == [["40", "0"], ["20", "0"], ["40", "1"]]
