import ast

from lctl.code_digest import PACKAGE, reachable_files


def reachable(module):
    return {path.relative_to(PACKAGE).as_posix() for path in reachable_files(module)}


def test_a_job_depends_on_the_code_before_it_and_not_on_the_code_after_it():
    vertices, basis, spectrum = (
        reachable(f"lctl.pipeline.stages.grid.{rule}") for rule in ("vertices", "basis", "spectrum")
    )
    assert {"vertices/pair.py", "parameters.py"} <= vertices
    assert "basis/bracelets.py" in basis
    assert {"hamiltonian/kernel.py", "solver/levels.py"} <= spectrum
    assert not any(file.startswith(("solver/", "hamiltonian/")) for file in vertices | basis)
    assert not any(file.startswith(("plots/", "config/", "data/")) for file in spectrum)


def test_code_that_reads_the_shipped_data_depends_on_it():
    assert "data/teper_1998.csv" in reachable("lctl.inputs.lattice")


def test_the_pattern_finds_every_import_that_pythons_parser_finds():
    for path in PACKAGE.rglob("*.py"):
        module = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        found = reachable(module)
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
