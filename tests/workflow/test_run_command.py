"""`lctl run`, and the workers behind a local run."""

import os
import pty
import re
import signal
import subprocess
import sys
import termios
import time
from contextlib import suppress
from functools import partial

import psutil
import pytest
from workflow.project import OUTPUT, finish
from workflow.test_interruptions import SLOW, running_job
from workflow.warm import WarmSnakemake

from lctl.cli import main


def start(project, *arguments, **options):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    command = [sys.executable, "-m", "lctl", "run", *arguments]
    # A test run in the background ignores interrupts, and would pass that on.
    heeded = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    return subprocess.Popen(command, cwd=project.folder, preexec_fn=heeded, **streams | options)


@pytest.fixture
def lctl_run(project, monkeypatch, capsys):
    """The command in this process, over a warm Snakemake. It returns what was printed."""

    def warm(command, env, **_):
        assert command[:3] == [sys.executable, "-m", "snakemake"]
        return WarmSnakemake(command[3:], project.folder, env)

    def lctl_run(*arguments, succeeds=True):
        status, printed = main(["run", *arguments]), "".join(capsys.readouterr())
        assert (status == 0) == succeeds, printed
        return printed

    monkeypatch.chdir(project.folder)
    monkeypatch.setattr(subprocess, "Popen", warm)
    handler = signal.getsignal(signal.SIGTERM)
    yield lctl_run
    signal.signal(signal.SIGTERM, handler)


def test_it_prints_a_few_lines_and_leaves_a_report_and_a_log(project, lctl_run):
    project.configure("other.yaml", levels=3)
    printed = lctl_run("other.yaml", "--cores", "2")
    assert len(printed.splitlines()) < 50 and re.search(r"\d+%  grid: \d+ jobs", printed)
    assert "23 levels" in printed and f"Report: {OUTPUT}/report.html" in printed
    assert "23 levels" in (project.results / "report.html").read_text(encoding="utf-8")
    log = (project.folder / re.search("Log: (.*)", printed)[1]).read_text(encoding="utf-8")
    assert "Finished jobid" in log and "\x1e" not in log

    again = lctl_run("--config", "levels=3")
    assert "Everything is up to date." in again and "23 levels" in again


def test_on_a_terminal_it_shows_one_bar_and_takes_a_target(project):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    run = start(project.configure(levels=3), "--cores", "1", "grid", stderr=terminal)
    os.close(terminal)
    shown = b""
    with suppress(OSError):
        while chunk := os.read(screen, 4096):
            shown += chunk
    assert "23 levels" in finish(run) and not (project.results / "summary.txt").exists()
    assert re.search(r"grid +\d+%\|.*jobs and about .* left", shown.decode()) and b"\n" not in shown


def test_a_failure_shows_its_cause_and_its_log(project, lctl_run):
    project.stored("spectrum")[0].write_bytes(b"damaged")
    printed = lctl_run(succeeds=False)
    assert "is damaged" in printed and "logs/records/spectrum_tables.log" in printed
    assert "The full log is" in printed and len(printed.splitlines()) < 20


def test_a_users_rule_that_fails_shows_its_own_words(project, lctl_run):
    project.append(
        "Snakefile", '\nrule mine:\n    output: "x"\n    shell: "echo my $((6 * 7)) words >&2; exit 3"\n'
    )
    printed = lctl_run("mine", succeeds=False)
    assert "my 42 words" in printed and "mine" in printed and "The full log is" in printed


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.yaml"], "absent.yaml"),
        (["--config", "levls=2"], "did you mean levels"),
        (["--cores", "0"], "positive"),
    ],
)
def test_bad_input_gets_one_line(lctl_run, arguments, cause):
    (line,) = lctl_run(*arguments, succeeds=False).splitlines()
    assert cause in line


def test_without_a_snakefile_it_says_where_to_go(project):
    (project.folder / "Snakefile").unlink()
    assert "lctl init" in finish(start(project), succeeds=False)


@pytest.mark.parametrize("how", ["ctrl-c", "interrupt to lctl alone", "kill to snakemake alone"])
def test_no_worker_outlives_the_run(project, how):
    run = start(project.configure(**SLOW), "--cores", "2", start_new_session=True)
    running_job(run)
    family = psutil.Process(run.pid).children(recursive=True)
    if how == "ctrl-c":
        os.killpg(run.pid, signal.SIGINT)
    elif how == "interrupt to lctl alone":
        run.send_signal(signal.SIGINT)
    else:
        psutil.Process(run.pid).children()[0].kill()
    printed = finish(run, succeeds=False)
    assert "Traceback" not in printed and ("Interrupted" in printed) == ("kill" not in how)

    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + 10
    while any(map(alive, family)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert len(family) >= 4 and not any(map(alive, family))
