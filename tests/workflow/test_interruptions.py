"""Whatever stops a run, the same command finishes it with the same tables."""

import os
import resource
import shutil
import signal
import time
from contextlib import suppress
from functools import partial

import psutil
import pytest
from workflow.project import finish, jobs_run

from lctl.runs.folder import lock

# Its solves last long enough to be caught at work.
SLOW = {"truncations": [{"K": [14, 15], "p_max": 8}], "sectors": [{"P1": 1, "C": 1}]}


def forget(project, *rules):
    for rule in (*rules, "records"):
        shutil.rmtree(project.results / "store" / rule)
    shutil.rmtree(project.results / "logs")


def running_job(run):
    """A `spectrum` job of this run that is under way."""
    while run.poll() is None:
        for child in psutil.Process(run.pid).children(recursive=True):
            with suppress(psutil.Error, FileNotFoundError):
                if any("/logs/spectrum/" in file.path for file in child.open_files()):
                    return child
        time.sleep(0.01)
    raise AssertionError(run.communicate()[0])


def test_after_sigkill_of_a_job_and_then_of_the_whole_run(project):
    project.configure(**SLOW).run()
    undisturbed = project.table_bytes()
    forget(project, "spectrum")
    run = project.start()
    running_job(run).kill()
    printed = finish(run, succeeds=False)
    assert "1 job(s) stopped" in printed and "as happens when memory runs out" in printed
    assert len(project.stored("spectrum")) == 1

    run = project.start(start_new_session=True)
    running_job(run)
    os.killpg(run.pid, signal.SIGKILL)
    finish(run, succeeds=False)
    assert len(project.stored("spectrum")) == 1

    leftover = project.results / "store/spectrum/.lctl-0123.partial"
    leftover.write_bytes(b"what a kill in the middle of a write leaves")
    assert jobs_run(project.run())["spectrum"] == 1
    assert project.table_bytes() == undisturbed
    assert not leftover.exists()


def test_after_a_full_disk(finished, project):
    half = project.stored("vertices")[0].stat().st_size // 2
    forget(project, "vertices", "matrix", "spectrum")
    # A limit on file size fails a write part of the way through, as a full disk does, and needs no root.
    printed = project.run(
        succeeds=False, preexec_fn=partial(resource.setrlimit, resource.RLIMIT_FSIZE, (half, half))
    )
    assert "File too large, while making" in printed
    assert not [path for path in project.results.glob("store/vertices/**/*") if path.is_file()]

    project.run()
    assert project.table_bytes() == finished.table_bytes()


def test_a_damaged_file_is_named_with_a_remedy_that_works(finished, project):
    forget(project)
    path = project.stored("spectrum")[0]
    whole, written = path.read_bytes(), path.stat().st_mtime_ns
    path.write_bytes(whole[: len(whole) // 2])
    os.utime(path, ns=(written, written))
    printed = project.run(succeeds=False)
    assert f"{path.name} is damaged" in printed and "delete it and run" in printed
    assert "Traceback" not in printed

    path.unlink()
    assert jobs_run(project.run())["spectrum"] == 1
    assert project.table_bytes() == finished.table_bytes()


def test_an_edited_table_is_named_too(project):
    with open(project.results / "tables/structure.csv", "a") as table:
        table.write("my note\n")
    assert "structure.csv is damaged" in project.run(succeeds=False)


def test_a_second_run_in_the_same_folder_is_turned_away_before_it_touches_anything(finished, project):
    descriptor = lock(project.results)
    try:
        printed = project.configure(levels=3).run(succeeds=False)
    finally:
        os.close(descriptor)
    assert "error: another run is writing to" in printed and "Traceback" not in printed
    assert project.table_bytes() == finished.table_bytes()


def test_forcing_a_stored_result_skips_none_of_the_jobs_behind_it(finished, project):
    forget(project, "spectrum")
    assert jobs_run(project.run("--forcerun", "basis"))["spectrum"] == 2
    assert project.table_bytes() == finished.table_bytes()


def test_after_a_kill_between_a_result_and_snakemakes_record_of_it(finished, project):
    forget(project, "spectrum", "basis")
    run = project.start(start_new_session=True)
    while not list(project.results.glob("logs/basis/*/*.log")):
        time.sleep(0.002)
    run.send_signal(signal.SIGSTOP)
    while not project.stored("basis"):
        time.sleep(0.01)
    os.killpg(run.pid, signal.SIGKILL)
    finish(run, succeeds=False)
    project.run()
    assert project.table_bytes() == finished.table_bytes()


@pytest.mark.parametrize("quiet", [[], ["all"], ["progress"]])
def test_a_quiet_run_ends_as_it_says(project, quiet):
    printed = project.configure(levels=3).run("--quiet", *quiet)
    assert "23 levels" in printed and "stopped" not in printed
    project.stored("spectrum")[0].write_bytes(b"damaged")
    project.stored("spectrum")[-1].write_bytes(b"damaged")
    shutil.rmtree(project.results / "tables")
    assert "1 job(s) stopped" in project.run("--quiet", *quiet, succeeds=False)


def test_the_lock_needs_no_event_of_snakemakes_log(finished, project):
    project.append("Snakefile", "\nlogger.disabled = True\n")
    descriptor = lock(project.results)
    try:
        assert "another run is writing to" in project.configure(levels=3).run(succeeds=False)
    finally:
        os.close(descriptor)
    assert project.table_bytes() == finished.table_bytes()
