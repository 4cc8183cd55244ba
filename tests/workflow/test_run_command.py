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
from workflow.warm import warm_lctl


def start(project, *arguments, **options):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    command = [sys.executable, "-m", "lctl", "run", *arguments]
    return subprocess.Popen(command, cwd=project.folder, **streams | options)


@pytest.fixture
def lctl_run(project, monkeypatch, capsys):
    """The command in this process, over a warm Snakemake. It returns what was printed."""

    def lctl_run(*arguments, succeeds=True):
        status, printed = warm_lctl("run", *arguments), "".join(capsys.readouterr())
        assert (status == 0) == succeeds, printed
        return printed

    monkeypatch.chdir(project.folder)
    return lctl_run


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
    run = start(project.configure(levels=3, scheme="exact"), "--cores", "1", "grid", stderr=terminal)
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


def test_a_failure_shows_the_rule_that_failed_whatever_others_have_printed(project, lctl_run):
    project.append(
        "Snakefile",
        """
rule chatty:
    output: "chat"
    shell: "echo error: Harmless$((1 + 1)); echo ValueError: Harmless$((1 + 1)); seq 40; touch chat"
rule broken:
    input: "chat"
    output: "broke"
    shell: "echo my $((6 * 7)) words; exit 3"
rule forgetful:
    input: "chat"
    output: "forgotten"
    shell: "true"
""",
    )
    printed = lctl_run("broken", succeeds=False)
    assert "my 42 words" in printed and "Harmless2" not in printed
    (project.folder / "chat").unlink()
    project.append("profiles/default/config.yaml", "latency-wait: 0\n")
    printed = lctl_run("forgetful", succeeds=False)
    assert "MissingOutputException" in printed and "Harmless2" not in printed


def test_the_bar_is_full_only_after_the_jobs_that_a_checkpoint_adds(project, lctl_run):
    project.append(
        "Snakefile",
        """
checkpoint choose:
    output: "chosen"
    shell: "touch chosen"
rule piece:
    output: "piece{n}"
    shell: "touch {output}"
rule gather:
    input: lambda _: checkpoints.choose.get() and expand("piece{n}", n=range(8))
    output: "gathered"
    shell: "touch gathered"
""",
    )
    plan = lctl_run("--dry-run", "gather")
    assert re.search(r"choose +1 +\? +\?", plan) and "may add jobs" in plan
    shown = re.findall(r"(\d+)%  (\w+)", lctl_run("gather", "--cores", "1"))
    assert "piece" in dict(shown).values() and [stage for done, stage in shown if done == "100"] == [
        "finished"
    ]


def test_settings_come_several_at_a_time_with_dots_and_among_targets(project, lctl_run):
    project.configure("other.yaml", tolerance=1e-7)
    settings = ["--config", "levels=3", "m2=0.2", "other.yaml", "--config", "string_tension.K=4", "grid"]
    lctl_run(*settings, "--cores", "2", "string_tension")
    tables = project.tables()
    assert set(tables["spectrum"].m2) == {0.2} and tables["spectrum"].level.max() == 2
    assert tables["winding"].K.max() == 4


def test_cluster_jobs_get_the_same_settings(project, lctl_run):
    project.append("here.sh", 'sh "$1" >&2\necho 1\n')
    profile = "executor: cluster-generic\ncluster-generic-submit-cmd: sh here.sh\njobs: 1\n"
    project.append("here/config.yaml", profile + "seconds-between-status-checks: 1\n")
    project.results = project.results.rename(project.folder / "plain")
    lctl_run(
        "--profile", "here", "grid", "--config", "sectors.P1=1", "sectors.C=1", "output=plain", "levels=1"
    )
    spectrum = project.tables()["spectrum"]
    assert len(spectrum) == 2 and set(spectrum.P1) == set(spectrum.C) == {1}


def test_a_dry_run_prints_the_cost_of_what_is_left_and_changes_nothing(project, lctl_run):
    def files():
        return {path: path.stat().st_mtime_ns for path in project.results.rglob("*")}

    before = files()
    assert lctl_run("--dry-run") == "Everything is up to date.\n"
    project.configure(truncations=[{"K": [4, 5], "p_max": 4}, {"K": 30, "p_max": 10}])
    printed = lctl_run("--dry-run", "grid")
    # The basis, matrix and spectrum of the new truncation, and the tables.
    assert re.search(r"^grid +4 +[\d,.]+ +[\d,.]+ GB\ntotal +4 ", printed, re.MULTILINE)
    assert re.search(r"Most memory: spectrum \(.*K = 30", printed) and "would refuse" in printed
    assert len(printed.splitlines()) < 10 and files() == before


@pytest.mark.parametrize("ending", ["2>&1 | true", ">&- 2>&-"])
def test_a_run_that_nobody_reads_still_finishes(project, ending):
    (project.configure(levels=3).results / "report.html").unlink(missing_ok=True)
    script = f'set -o pipefail; "$0" -m lctl run {ending}'
    subprocess.run(["bash", "-c", script, sys.executable], cwd=project.folder, check=True, timeout=300)
    assert "23 levels" in (project.results / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("how", ["ctrl-c", "SIGTERM", "SIGINT", "SIGHUP", "kill to snakemake alone"])
def test_no_job_outlives_a_run_that_a_script_started(project, how):
    # What a job puts in the background is deaf to Ctrl-C, as in any shell.
    nap = "sleep 600" + " & wait" * (how != "ctrl-c")
    one_solve = SLOW | {"truncations": {"K": 14, "p_max": 8}}
    project.configure(**one_solve).append("Snakefile", f'\nrule nap:\n    priority: 9\n    shell: "{nap}"\n')
    script = subprocess.Popen(
        ["bash", "-c", 'trap : INT; "$0" -m lctl run --cores 2 grid $1 & wait $! || wait $!', sys.executable]
        + ["nap"] * ("kill" not in how),
        cwd=project.folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        # The tests themselves may run under `nohup`.
        preexec_fn=partial(signal.signal, signal.SIGHUP, signal.SIG_DFL),
    )
    running_job(script)
    (run,) = psutil.Process(script.pid).children()
    family = run.children(recursive=True)
    if how == "ctrl-c":
        os.killpg(script.pid, signal.SIGINT)
    elif "kill" in how:
        run.children()[0].kill()
    else:
        run.send_signal(getattr(signal, how))
    printed = finish(script, succeeds=False)
    assert "Traceback" not in printed and ("was killed" if "kill" in how else "Interrupted") in printed

    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + 10
    while any(map(alive, family)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert len(family) >= 4 and not any(map(alive, family))
