import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from lctl.runs import workers
from lctl.runs.client import ADDRESS
from lctl.support.code_digest import AS_IMPORTED, PACKAGE, code_digest, named_files
from lctl.support.compiled import AFTER_THE_KERNELS


def printed_by(code, folder, **variables):
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | variables
    return subprocess.check_output(
        [sys.executable, "-c", code], cwd=folder, env=environment, text=True
    ).split()


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


@pytest.fixture
def package(tmp_path):
    return shutil.copytree(PACKAGE, tmp_path / "lctl", ignore=shutil.ignore_patterns("__pycache__"))


def test_the_digest_follows_the_bytes_of_source_and_data_and_nothing_else(package):
    def digest():
        return printed_by("from lctl.support.code_digest import *; print(code_digest())", package.parent)[0]

    droppings = ["model.py~", "#model.py#", ".#model.py", ".model.py.swp", "model.py.orig", "template/a.py"]
    write(package, dict.fromkeys([*droppings, ".ipynb_checkpoints/model-checkpoint.py"], "x"))
    digests = [digest()]
    for file in ("plots/style.py", "data/teper_1998.csv"):
        write(package, {file: "# A comment."})
        digests.append(digest())
    assert digests[0] == code_digest() and len(set(digests)) == 3


def test_the_digest_leaves_out_no_kind_of_file_that_lctl_ships():
    shipped = {str(path) for path in PACKAGE.rglob("[a-z]*.*[a-z]") if "__pycache__" not in path.parts}
    assert {Path(file).name for file in shipped - set(AS_IMPORTED)} == {"py.typed"}


LATE_IMPORT = """
from pathlib import Path
from runs.sample_jobs import run

def edit_import_and_revert(job):
    file = Path("lctl/late.py")
    file.write_text("V = 22")
    from lctl.late import V
    file.write_text("V = 1")
    job.save(V=V)

try:
    run(Path.cwd(), "late", edit_import_and_revert)
except SystemExit:
    print(Path("job.log").read_text())
"""


def test_a_job_that_imports_an_edit_stores_nothing_though_the_edit_is_reverted(package):
    write(package, {"late.py": "V = 1"})
    log = printed_by(LATE_IMPORT, package.parent, PYTHONPATH=str(Path(__file__).parents[1]))
    assert "source has changed" in " ".join(log) and not list(package.parent.rglob("*.npz"))


def test_a_script_names_modules_packages_and_data_but_no_output(tmp_path, monkeypatch):
    script = (
        "import a, numpy\nfrom kit.b import c\nread('data' / 'x.csv', 'y.dat', 'out/t.csv', 'my.log', '.')"
    )
    named = {"scripts/s.py": script, "scripts/a.py": "import s, deep", "deep.py": "", "kit/b.py": ""}
    named |= {"data/x.csv": "import other", "scripts/y.dat": ""}
    write(tmp_path, named | dict.fromkeys(["scripts/other.py", "out/t.csv", "my.log", "kit/b.py~"], ""))
    monkeypatch.chdir(tmp_path)
    found = named_files(Path("scripts/s.py"), Path("out"))
    assert found == {tmp_path / name: text.encode() for name, text in named.items()}


def test_jobs_start_cold_on_macos(monkeypatch):
    monkeypatch.setenv(ADDRESS, "")
    monkeypatch.setattr(sys, "platform", "darwin")
    workers.start()
    assert os.environ[ADDRESS] == ""


KERNEL = """
from lctl.support.compiled import compiled
from lctl.width import LANES

@compiled("int64(int64)")
def widened(n):
    return n * LANES

print(widened(10), sum(widened.stats.cache_hits.values()))
"""


def test_a_kernel_is_compiled_again_for_a_changed_constant_and_not_for_a_plot(package):
    def result_and_cache_hits(lanes, first=""):
        write(package, {"width.py": f"LANES = {lanes}"})
        # The same size and date, so Python would keep its bytecode.
        os.utime(package / "width.py", (1e9, 1e9))
        cache = str(package.parent / "cache")
        return printed_by(f"{first}\nimport lctl.kernel", package.parent, NUMBA_CACHE_DIR=cache)

    write(package, {"kernel.py": KERNEL})
    edit_once_loaded = "import lctl.width as w, pathlib; pathlib.Path(w.__file__).write_text('LANES = 2')"
    assert result_and_cache_hits(4, edit_once_loaded) == ["40", "0"]
    assert [result_and_cache_hits(lanes) for lanes in (2, 4)] == [["20", "0"], ["40", "0"]]
    write(package, {"plots/style.py": "", "stages/spin.py": ""})
    assert result_and_cache_hits(2) == ["20", "1"]


def test_no_kernel_imports_what_its_cache_ignores():
    kernels = [path for path in PACKAGE.rglob("*.py") if b"\n@compiled(" in path.read_bytes()]
    modules = ", ".join(f"lctl.{path.parent.name}.{path.stem}" for path in kernels)
    loaded = printed_by(f"import sys, {modules}; print(*sys.modules)", PACKAGE.parent)
    assert not {f"lctl.{name.removesuffix('.py')}" for name in AFTER_THE_KERNELS} & set(loaded)
