"""`lctl run`: Snakemake with a progress bar in place of its log, and then the report."""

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
from typing import Any

from lctl.errors import InputError, LctlError
from lctl.support.arguments import as_path

# If it is set, the workflow prints its progress in lines that start with the mark.
WATCHED, MARK = "LCTL_WATCHED", "\x1elctl "
CONFIG_SUFFIXES = (".yaml", ".yml", ".json")
LOGS = Path(".snakemake", "log")
# Without a terminal, a line comes at each tenth of the work, and at least this often.
SECONDS_BETWEEN_LINES = 120
LAST_LINES = 25


def tell(**news: Any) -> None:
    """From the workflow to `lctl run`."""
    sys.stderr.write(f"{MARK}{json.dumps(news)}\n")
    sys.stderr.flush()


def run_workflow(
    words: Sequence[str], cores: str | None, profile: str | None, settings: Sequence[str]
) -> None:
    """`words` are a config file, if any, and then targets."""
    if not Path("Snakefile").is_file():
        raise InputError(
            f"{Path.cwd()} has no Snakefile: go to a clone of lctl, or make a folder with `lctl init`"
        )
    targets, settings = list(words), list(settings)
    if (
        targets
        and targets[0].lower().endswith(CONFIG_SUFFIXES)
        and not targets[0].endswith("provenance.json")
    ):
        # Snakemake would parse a --configfile itself, and fail on UTF-16 or on a YAML tag.
        settings.append(f"configfile={targets.pop(0)}")
    shared = [*(["--config", *settings] if settings else []), "--nocolor", "--", *targets]
    options = ["--cores", cores or "all"] if cores or not profile else []
    options += ["--profile", str(_profile(profile))] if profile else []
    LOGS.mkdir(parents=True, exist_ok=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with _Watcher(LOGS / f"lctl-{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}.log") as watcher:
        watcher.run([*options, *shared])
        if "folder" not in watcher.news:
            raise InputError("the Snakefile here has run, but has no rules of lctl, and so no report")
        folder, summary = Path(watcher.news["folder"]), watcher.news.get("summary")
        report = folder / "report.html"
        if summary is not None or not report.exists():
            watcher.show(done=1, stage="report", jobs_left=1)
            watcher.run(["--cores", "1", "--report", str(report), *shared])
    if summary is None:
        print("Everything is up to date.")
        summary = (
            ""
            if targets
            else "".join(file.read_text(encoding="utf-8") for file in folder.glob("summary.txt"))
        )
    print(f"\n{summary}Report: {report}\nLog: {watcher.path}")


def _profile(name: str) -> Path:
    """One of the folder's own, or whatever Snakemake makes of the name."""
    return own if (own := Path("profiles", name)).is_dir() else as_path("profile", name)


class _Watcher:
    """Runs Snakemake, keeps all that it prints in the file `path`, and shows its progress."""

    def __init__(self, path: Path) -> None:
        from tqdm import tqdm

        self.path, self.log = path, path.open("w", 1, encoding="utf-8")
        self.news: dict[str, Any] = {"done": 0, "stage": "starting", "jobs_left": 0}
        layout = "{desc:17} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
        self.bar = tqdm(
            total=1, desc="planning", bar_format=layout, disable=None, leave=False, dynamic_ncols=True
        )
        self.began: float | None = None
        self.printed = (-1, 0.0)
        self.stopping, self.closed = threading.Event(), threading.Event()
        threading.Thread(target=self._tick, daemon=True).start()

    def __enter__(self) -> _Watcher:
        return self

    def __exit__(self, *_: object) -> None:
        self.closed.set()
        self.bar.close()
        self.log.close()

    def run(self, arguments: list[str]) -> None:
        lines: list[str] = []
        process = subprocess.Popen(
            [sys.executable, "-m", "snakemake", *arguments],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=os.environ | {WATCHED: "1", "PYTHONIOENCODING": "utf-8:backslashreplace"},
            encoding="utf-8",
            errors="replace",
        )
        reader = threading.Thread(target=self._read, args=(process, lines), daemon=True)
        reader.start()
        try:
            process.wait()
        except KeyboardInterrupt:
            self._interrupt(process)
            self.bar.write(
                "Interrupted. What is finished is kept, and the same command carries on.", sys.stderr
            )
            raise
        finally:
            # A process that a user's rule left behind may hold the pipe open.
            reader.join(5)
        if process.returncode:
            raise self._failure(lines)

    def show(self, **news: Any) -> None:
        self.news |= {key: value for key, value in news.items() if value is not None}
        if "done" in news and self.began is None:
            self.began = time.monotonic()
        if self.began is None or self.closed.is_set():
            return
        done, stage, elapsed = self.news["done"], self.news["stage"], time.monotonic() - self.began
        left = f"{self.news['jobs_left']:,} jobs" + (
            f" and about {_duration(elapsed * (1 - done) / done)}" if 0.03 < done < 1 else ""
        )
        if not self.bar.disable:
            self.bar.n = done
            self.bar.set_description_str(stage, refresh=False)
            self.bar.set_postfix_str(f"{left} left" * (done < 1))
        elif int(10 * done) > self.printed[0] or elapsed > self.printed[1] + SECONDS_BETWEEN_LINES:
            self.printed = int(10 * done), elapsed
            print(f"{done:4.0%}  {stage}" + f": {left} left" * (done < 1), file=sys.stderr, flush=True)

    def _tick(self) -> None:
        while not self.closed.wait(1):
            self.show()

    def _read(self, process: subprocess.Popen[str], lines: list[str]) -> None:
        for line in process.stdout or ():
            text, _, news = line.partition(MARK)
            if news:
                with suppress(ValueError):
                    self.show(**json.loads(news))
            with suppress(OSError, ValueError):
                self.log.write(text)
            lines += text.splitlines()
            if text.startswith(("note: ", "lctl: ")) and text.rstrip() not in lines[:-1]:
                self.bar.write(text.rstrip(), sys.stderr)
            if text.startswith(("Terminating processes", "Will exit after")):
                self.stopping.set()

    def _interrupt(self, process: subprocess.Popen[str]) -> None:
        """Ctrl-C reaches every process of the run by itself. A signal to this one alone is passed on."""
        import psutil

        if not self.stopping.wait(1):
            with suppress(psutil.Error):
                snakemake = psutil.Process(process.pid)
                for each in [snakemake, *snakemake.children(recursive=True)]:
                    with suppress(psutil.Error):
                        each.send_signal(signal.SIGINT)
        process.wait()

    def _failure(self, lines: list[str]) -> LctlError:
        """lctl's own account of the cause, or else Snakemake's."""
        if refusals := [line.removeprefix("error: ") for line in lines if line.startswith("error: ")]:
            return InputError(refusals[-1])
        cause = self.news.get("failures", "")
        if not self.news.get("explained"):
            start = next(
                (at for at, line in enumerate(lines) if re.search(r"Error|Exception|error:", line)), None
            )
            shown = lines[-LAST_LINES:] if start is None else lines[max(start - 3, 0) :][:LAST_LINES]
            cause = "\n".join(
                filter(None, [cause or "Snakemake stopped:", *(f"    {line}" for line in shown if line)])
            )
        return LctlError(f"{cause}\nThe full log is {self.path}")


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{5 * max(1, round(seconds / 5))} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
