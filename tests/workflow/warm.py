"""Snakemake in a process of its own, forked from one that has already loaded what every run loads.

The loading would be most of the time of a small run. The command line, the rules, the workers and the jobs
are the real ones. Only the workers' server differs: it is forked too, before Snakemake starts any thread.
"""

import atexit
import multiprocessing.forkserver
import os
import runpy
import socket
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

from workflow.translation import parse

from lctl.runs import workers

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(["workflow.preloaded"])


class WarmSnakemake:
    """It has those members of a `subprocess.Popen` that the tests and `lctl run` use."""

    def __init__(self, arguments, cwd, env=None, start_new_session=False, preexec_fn=None):
        with patch.dict(os.environ, workers.ONE_THREAD, PYTHONPATH=str(Path(__file__).parents[1])):
            multiprocessing.forkserver.ensure_running()
        reader, writer = FORKS.Pipe(duplex=False)
        first = os.setsid if start_new_session else preexec_fn
        self._process = FORKS.Process(
            target=_run, args=(arguments, cwd, dict(env or os.environ), writer, first)
        )
        with reader, writer:
            self._process.start()
            self.stdout = os.fdopen(os.dup(reader.fileno()), encoding="utf-8")
        self.pid = self._process.pid

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def send_signal(self, number):
        os.kill(self.pid, number)

    def wait(self):
        self._process.join()

    def communicate(self):
        with self.stdout:
            printed = self.stdout.read()
        self.wait()
        return printed, None


def warm_lctl(*arguments):
    """The command in this process, over a warm Snakemake. It returns the status."""
    from lctl.cli import main

    def warm(command, env, **_):
        assert command[:3] == [sys.executable, "-m", "snakemake"]
        return WarmSnakemake(command[3:], Path.cwd(), env)

    with patch("subprocess.Popen", warm), patch("signal.signal"):
        return main(list(arguments))


def _run(arguments, folder, environment, output, first):
    if first:
        first()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.stdout, sys.stderr = (
        os.fdopen(os.dup2(output.fileno(), number), "w", 1, encoding="utf-8") for number in (1, 2)
    )
    sys.argv[1:] = arguments
    _fork_server()
    try:
        with patch.object(workers, "start"), patch("snakemake.workflow.parse", parse):
            runpy.run_module("snakemake", run_name="__main__", alter_sys=True)
    finally:
        # multiprocessing would leave without them.
        atexit._run_exitfuncs()


def _fork_server():
    address = os.path.join(tempfile.mkdtemp(prefix="lctl-"), "workers")
    lifeline, held_by_the_run = os.pipe()
    with socket.create_server(address, family=socket.AF_UNIX) as listener:
        if not os.fork():
            os.close(held_by_the_run)
            os.dup2(lifeline, workers.LIFELINE)
            workers.serve(listener, expanded_K=0, draws=False)
    os.environ[workers.ADDRESS] = address
