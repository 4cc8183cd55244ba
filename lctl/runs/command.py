"""`lctl run`: Snakemake with a progress bar in place of its log."""

from __future__ import annotations

import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO
from urllib.parse import quote

from lctl.errors import InputError, LctlError
from lctl.support.arguments import as_path

# If it is set, the workflow prints its news in lines that start with the mark.
WATCHED, MARK = "LCTL_WATCHED", "\x1elctl "
CONFIG_SUFFIXES = (".yaml", ".yml", ".json")
LOGS = Path(".snakemake", "log")
# Without a terminal, a line comes at each tenth of the work, and at least this often.
SECONDS_BETWEEN_LINES = 120
# Snakemake needs a moment to cancel the jobs of a cluster. After that, whatever is left is killed.
SECONDS_TO_STOP = 10
LINES_SHOWN = 30


def say(text: str, stream: TextIO) -> None:
    """A run goes on when its reader has left, as `head` does."""
    try:
        print(text, file=stream, flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def stop_signals() -> list[signal.Signals]:
    """`nohup` is respected. An ignored SIGINT is not, since a script's `&` passes one on unasked."""
    hangup = [] if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else [signal.SIGHUP]
    return [signal.SIGINT, signal.SIGTERM, *hangup]


def run_workflow(
    words: Sequence[str],
    cores: str | None,
    profile: str | None,
    settings: Sequence[str],
    dry_run: bool = False,
) -> None:
    """`words` are a config file, if any, and then targets."""
    # Python has None for a stream that the shell has closed.
    sys.stdout, sys.stderr = (stream or open(os.devnull, "w") for stream in (sys.stdout, sys.stderr))  # noqa: SIM115
    if not Path("Snakefile").is_file():
        raise InputError(
            f"{Path.cwd()} has no Snakefile: go to a clone of lctl, or make a folder with `lctl init`"
        )
    targets = list(words)
    # Snakemake refuses a key with a dot or of one letter, and hands values to a cluster's shell half quoted.
    settings = [
        text if text.startswith("configfile=") else f"url_quoted={quote(os.fsencode(text))}"
        for text in settings
    ]
    first = targets[0].lower() if targets else ""
    if first.endswith(CONFIG_SUFFIXES) and not first.endswith("provenance.json"):
        # Snakemake would parse a --configfile itself, and fail on UTF-16 or on a YAML tag.
        settings.append(f"configfile={targets.pop(0)}")
    options = ["--cores", cores or "all"] if cores or not profile else []
    options += ["--profile", str(_profile(profile))] if profile else []
    options += ["--config", *settings] if settings else []
    # Under a profile that is quieter than this, a dry run would end before the plan is made.
    options += ["--dry-run", "--quiet", "reason"] if dry_run else []
    LOGS.mkdir(parents=True, exist_ok=True)
    log = LOGS / f"lctl-{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}.log"
    news = _Watcher(log).run([*options, "--nocolor", "--", *targets])
    if "folder" not in news:
        raise InputError("the Snakefile here has no rules of lctl")
    if dry_run:
        lines = [news.get("plan", "Everything is up to date.")]
        lines += [news["too_large"]] if "too_large" in news and not profile else []
    else:
        folder = Path(news["folder"])
        lines = [] if "summary" in news else ["Everything is up to date."]
        earlier = [] if targets else [file.read_text(encoding="utf-8") for file in folder.glob("summary.txt")]
        lines += ["", news.get("summary", "".join(earlier)).rstrip()]
        lines += [*(f"Report: {report}" for report in folder.glob("report.html")), f"Log: {log}"]
    say("\n".join(lines), sys.stdout)


def _profile(name: str) -> Path:
    """One of the folder's own, or whatever Snakemake makes of the name."""
    return own if (own := Path("profiles", name)).is_dir() else as_path("profile", name)


class _Watcher:
    """Runs Snakemake, keeps all that it prints in the file `path`, and shows its progress."""

    def __init__(self, path: Path) -> None:
        from tqdm import tqdm

        self.path = path
        self.lines: list[str] = []
        self.news: dict[str, Any] = {}
        # Where among the lines each job last started, and last failed.
        self.started: dict[int, int] = {}
        self.failed: dict[int, int] = {}
        layout = "{desc:17} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
        self.bar = tqdm(
            total=1, desc="planning", bar_format=layout, disable=None, leave=False, dynamic_ncols=True
        )
        self.began: float | None = None
        self.printed = (-1, 0.0)

    def run(self, arguments: list[str]) -> dict[str, Any]:
        """The workflow's news, if it succeeds."""
        signals: list[int] = []
        for number in stop_signals():
            signal.signal(number, lambda received, _: signals.append(received))
        with self.path.open("w", 1, encoding="utf-8") as log, self.bar:
            process = subprocess.Popen(
                [sys.executable, "-m", "snakemake", *arguments],
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env=os.environ | {WATCHED: "1", "PYTHONIOENCODING": "utf-8:backslashreplace"},
                encoding="utf-8",
                errors="replace",
            )
            reader = threading.Thread(target=self._read, args=(process, log), daemon=True)
            reader.start()
            while process.poll() is None and not signals:
                time.sleep(0.1)
                self.bar.refresh()
            if signals:
                _stop(process)
            # A process that a user's rule left behind may hold the pipe open.
            reader.join(5)
        if signals:
            say("Interrupted. What is finished is kept, and the same command carries on.", sys.stderr)
            raise KeyboardInterrupt
        if process.returncode:
            raise self._failure(process.returncode)
        return self.news

    def _read(self, process: subprocess.Popen[str], log: TextIO) -> None:
        for line in process.stdout or ():
            text, _, told = line.partition(MARK)
            with suppress(OSError, ValueError):
                log.write(text)
            if text.startswith(("note: ", "lctl: ")) and text.rstrip() not in self.lines:
                self.bar.clear()
                say(text.rstrip(), sys.stderr)
            self.lines += text.splitlines()
            with suppress(ValueError):
                self._hear(json.loads(told))

    def _hear(self, news: dict[str, Any]) -> None:
        self.news |= {key: value for key, value in news.items() if value is not None}
        if "started" in news:
            self.started[news["started"]] = len(self.lines)
        if "failed" in news:
            self.failed[news["failed"]] = len(self.lines)
        if "failures" in news:
            self.news["last_line"] = len(self.lines)
        if "done" in news:
            self._show(news["done"], self.news.get("stage", "starting"), news["jobs_left"])

    def _show(self, done: float, stage: str, jobs: int) -> None:
        self.began = self.began or time.monotonic()
        elapsed = time.monotonic() - self.began
        wait = f" and about {_duration(elapsed * (1 - done) / done)}" if done > 0.03 else ""
        left = f"{jobs:,} jobs{wait} left" if jobs else ""
        if not self.bar.disable:
            self.bar.n = done
            self.bar.set_description_str(stage, refresh=False)
            self.bar.set_postfix_str(left)
        elif int(10 * done) > self.printed[0] or elapsed > self.printed[1] + SECONDS_BETWEEN_LINES:
            self.printed = int(10 * done), elapsed
            say(f"{done:4.0%}  {stage}" + f": {left}" * bool(left), sys.stderr)

    def _failure(self, status: int) -> LctlError:
        """lctl's own account of the cause, and Snakemake's where that leaves something open."""
        if status < 0:
            cause = [f"Snakemake was killed by signal {-status}. The same command carries on."]
        elif "failures" not in self.news and "".join(self.lines[-1:]).startswith("error: "):
            return InputError(self.lines[-1].removeprefix("error: "))
        else:
            shown = [] if self.news.get("explained") else self._excerpt()
            cause = [self.news.get("failures", "Snakemake stopped:"), *(f"    {at}" for at in shown if at)]
        return LctlError("\n".join([*cause, f"The full log is {self.path}"]))

    def _excerpt(self) -> list[str]:
        """What led up to the failure of a job, or else the last exception."""
        if (job := self.news.get("culprit")) in self.failed:
            return self.lines[self.started.get(job, 0) : self.failed[job]][-LINES_SHOWN:]
        lines = self.lines[: self.news.get("last_line")]
        heads = [at for at, line in enumerate(lines) if re.match(r"\w+(Error|Exception)\b", line)]
        return lines[max(heads[-1] - 3, 0) :][:LINES_SHOWN] if heads else lines[-LINES_SHOWN:]


def _stop(process: subprocess.Popen[str]) -> None:
    """The workflow answers an interrupt by ending its jobs."""
    import psutil

    def family() -> list[psutil.Process]:
        with suppress(psutil.Error):
            snakemake = psutil.Process(process.pid)
            return [snakemake, *snakemake.children(recursive=True)]
        return []

    if process.poll() is not None:
        return
    known = family()
    process.send_signal(signal.SIGINT)
    try:
        process.wait(SECONDS_TO_STOP)
    except subprocess.TimeoutExpired:
        known += family()
    for each in known:
        with suppress(psutil.Error):
            each.kill()


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{5 * max(1, round(seconds / 5))} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
