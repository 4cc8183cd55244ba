"""numba's cache when jobs start together or cannot write. .ci/wheel-test does the same with a whole run."""

import os
import subprocess
import sys
from pathlib import Path

import lctl

MODULE = """
from lctl.support.compiled import compiled

@compiled("int64(int64)")
def triangle(n):
    return n * (n + 1) // 2

print(triangle(100), sum(triangle.stats.cache_hits.values()))
"""


def run_together(folder, count):
    """The result and the number of cache hits of each job."""
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"HOME": str(folder / "home"), "XDG_CACHE_HOME": str(folder / "home" / "cache")}
    command = [sys.executable, str(folder / "kernel.py")]
    jobs = [
        subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) for _ in range(count)
    ]
    return [tuple(map(int, job.communicate()[0].split())) for job in jobs]


def test_jobs_that_start_together_leave_a_usable_cache(tmp_path):
    (tmp_path / "kernel.py").write_text(MODULE)
    assert [result for result, _ in run_together(tmp_path, 4)] == [5050] * 4
    assert run_together(tmp_path, 1) == [(5050, 1)]


def test_a_job_runs_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "kernel.py").write_text(MODULE)
    # Files in place of the folders stop even root, which permissions do not.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "home").touch()
    assert run_together(tmp_path, 1) == [(5050, 0)]
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_compile_is_announced_once_and_a_cache_hit_is_not(tmp_path):
    (tmp_path / "kernel.py").write_text(MODULE + MODULE.replace("triangle", "another"))
    command = [sys.executable, str(tmp_path / "kernel.py")]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    first, second = (subprocess.run(command, env=environment, capture_output=True, text=True) for _ in "12")
    assert (first.stdout, second.stdout) == ("5050 0\n" * 2, "5050 1\n" * 2)
    assert first.stderr.count("\n") == 1 and "compiling" in first.stderr
    assert second.stderr == ""


def test_loading_the_kernels_leaves_none_out_and_starts_no_thread():
    code = (
        "import sys, threading as t, lctl.runs.workers as w; w.load_kernels(); "
        "print(t.active_count(), *sys.modules)"
    )
    threads, *loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    package = Path(lctl.__file__).parent
    kernels = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts)
        for path in package.rglob("*.py")
        if "\n@compiled(" in path.read_text(encoding="utf-8")
    }
    assert threads == "1" and kernels and kernels <= set(loaded)
