import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lctl
from lctl.stages import grid
from lctl.support.code_digest import ANY_CODE, PACKAGE, code_digest, reachable

SPECTRUM = "lctl.stages.grid.lowest_levels"


def modules(source):
    return {name.removeprefix("lctl.").rpartition(".")[0] for name in reachable(source)}


def test_a_job_depends_on_the_code_before_it_and_not_on_the_code_after_it():
    vertices, basis = (modules(f"lctl.stages.grid.{name}_arrays") for name in ("vertex", "basis"))
    spectrum = modules(SPECTRUM) | modules("lctl.runs.calls.run")
    assert {"vertices.pair", "parameters"} <= vertices
    assert "basis.bracelets" in basis
    assert {"hamiltonian.kernel", "solver.levels"} <= spectrum
    assert not any(name.startswith(("solver", "hamiltonian")) for name in vertices | basis)
    assert not any(name.startswith(("plots", "config", "data", "docstrings")) for name in spectrum)


def test_a_stages_solves_do_not_depend_on_its_table_or_figure():
    names = reachable("lctl.stages.string_tension.winding_levels")
    own = {name.rpartition(".")[2] for name in names if ".string_tension." in name}
    assert own == {"winding_levels", "loop_truncations"}


def test_code_that_reads_the_shipped_data_depends_on_it():
    assert "data.teper_1998.csv" in reachable("lctl.inputs.lattice.read_lattice_spectrum")
    assert "data.paper_numbers.csv" in reachable("lctl.stages.comparison.tabulate")


def test_every_function_that_a_solve_really_calls_is_in_its_digest():
    called = set()

    def note(frame, event, _):
        code = frame.f_code
        # numba reports a compiled function with no module.
        if (
            event == "call"
            and "__name__" in frame.f_globals
            and Path(code.co_filename).is_relative_to(PACKAGE)
            and code.co_qualname[0] != "<"
        ):
            called.add(f"{frame.f_globals.get('__name__')}.{code.co_qualname.partition('.')[0]}")

    def solve(m2):
        model = lctl.Model(m2=m2, lambda1=-0.1, lambda3=float("inf"), sextic1=0.1)
        cutoffs = lctl.Truncation(9, 6)
        sys.setprofile(note)
        try:
            grid.lowest_levels(model, cutoffs, [{"P1": 1, "C": 1}], 2, 1e-6, 1, None, wavefunctions=True)
        finally:
            sys.setprofile(None)

    # The first one imports and compiles.
    solve(0.0712)
    called.clear()
    solve(0.0713)
    assert len(called) > 50
    assert called - set(reachable(SPECTRUM)) - set(reachable("lctl.runs.calls.run")) == set()


def test_no_import_is_relative_since_the_digest_would_miss_it():
    for path in PACKAGE.rglob("*.py"):
        assert not any(getattr(node, "level", 0) for node in ast.walk(ast.parse(path.read_bytes()))), path


SCRIPT = """
from lctl.parameters import m2_from_beta

def mass(beta):
    return 2 * m2_from_beta(beta)
"""


@pytest.mark.parametrize(
    ("old", "new", "counts"),
    [
        ("def mass(beta):", "# A comment.\ndef mass(beta: float) -> float:\n    'A docstring.'", False),
        ("2 * m2_from_beta(beta)", "(\n2*m2_from_beta( beta ))", False),
        ("2 *", "3 *", True),
        ("import m2_from_beta", "import beta_from_m2 as m2_from_beta", True),
    ],
)
def test_only_an_edit_to_what_code_does_changes_its_digest(tmp_path, old, new, counts):
    (tmp_path / "old.py").write_text(SCRIPT)
    (tmp_path / "new.py").write_text(SCRIPT.replace(old, new))
    assert (code_digest(tmp_path / "old.py") != code_digest(tmp_path / "new.py")) == counts


@pytest.mark.parametrize(
    "script",
    [
        "import lctl\nlctl.spectrum()",
        "from lctl.analysis.trajectory import fit_couplings as f\nf()",
        "from lctl import *",
    ],
)
def test_a_script_reaches_the_solver_however_it_imports(tmp_path, script):
    (tmp_path / "script.py").write_text(script)
    assert "solver.lanczos" in modules(tmp_path / "script.py") <= modules(ANY_CODE) | {""}


KERNEL = """
from lctl.support.compiled import compiled
from lctl.width import LANES

@compiled("int64(int64)")
def widened(n):
    return n * LANES

print(widened(10), sum(widened.stats.cache_hits.values()))
"""


def test_a_changed_constant_recompiles_the_kernel_that_imports_it(tmp_path):
    package = tmp_path / "lctl"
    (package / "support").mkdir(parents=True)
    for name in ("__init__.py", "compiled.py", "code_digest.py"):
        shutil.copy(PACKAGE / "support" / name, package / "support")
    (package / "__init__.py").touch()
    (package / "kernel.py").write_text(KERNEL)

    def result_and_cache_hits(lanes):
        (package / "width.py").write_text(f"LANES = {lanes}\n")
        command = [sys.executable, "-B", "-c", "import lctl.kernel"]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [result_and_cache_hits(lanes) for lanes in (4, 2, 4)] == [["40", "0"], ["20", "0"], ["40", "1"]]
