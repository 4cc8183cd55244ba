"""One bar for a long call, on a terminal or in a notebook. A thread draws it, so no loop has to tick."""

from __future__ import annotations

import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Any, TextIO, TypeVar

Piece = TypeVar("Piece")

SWITCH = "LCTL_PROGRESS"
DELAY, INTERVAL = 2.0, 0.25
_NOTEBOOK_COLUMNS = 100
# Calls in several threads take turns to be shown.
_showing = threading.Lock()


class _Bar:
    def __init__(self, title: str) -> None:
        self.title, self.began, self.ended = title, time.monotonic(), threading.Event()
        # The piece under way: its name, and the fractions of the whole at which it starts and ends.
        self.piece = "", 0.0, 1.0
        self.detail = ""
        self.inner_calls = 0

    def line(self, columns: int) -> str:
        from tqdm import tqdm

        (name, start, end), elapsed = self.piece, tqdm.format_interval(time.monotonic() - self.began)
        meter = tqdm.format_meter(start, 1, 0, ascii=" #", bar_format=" {percentage:3.0f}%|{bar:12}|")
        text = "; ".join(filter(None, [name, self.detail]))
        return f"{self.title}{meter * (end - start < 1)} {elapsed} {text}"[:columns]

    def show(self, screen: Callable[[], Any]) -> None:
        pause = DELAY
        while not self.ended.wait(pause):
            pause = INTERVAL
            if _showing.acquire(blocking=False):
                try:
                    # A terminal that has gone away is no reason to disturb the calculation.
                    with suppress(OSError, ValueError), screen() as draw:
                        draw(self)
                        while not self.ended.wait(INTERVAL):
                            draw(self)
                    return
                finally:
                    _showing.release()


_current: ContextVar[_Bar | None] = ContextVar("progress_bar", default=None)


@contextmanager
def progress_bar(title: str, progress: object = None) -> Iterator[None]:
    """Only the outermost has a bar, and it has none if the caller's own `progress` takes its place."""
    if outer := _current.get():
        outer.inner_calls += 1
        try:
            yield
        finally:
            outer.inner_calls -= 1
            outer.detail = ""
        return
    bar, screen = _Bar(title), _screen() if progress is None else None
    # A notebook's kernel finds the cell in the context.
    drawer = screen and threading.Thread(target=copy_context().run, args=(bar.show, screen), daemon=True)
    token = _current.set(bar)
    try:
        if drawer:
            drawer.start()
        yield
    finally:
        bar.ended.set()
        _current.reset(token)
        if drawer and drawer.is_alive():
            drawer.join()


def in_turn(
    pieces: Iterable[Piece], cost: Callable[[Piece], float] = lambda _: 1, name: Callable[[Piece], str] = str
) -> Iterator[Piece]:
    """Moves the bar through these pieces. A loop inside a piece divides that piece's share.

    The loops of an inner call leave it alone, since nothing says how often that call will come.
    """
    bar = _current.get()
    if not bar or bar.inner_calls:
        yield from pieces
        return
    pieces, outer = list(pieces), bar.piece
    start, width = outer[1], outer[2] - outer[1]
    costs = [cost(piece) for piece in pieces]
    total = sum(costs) or 1
    try:
        for piece, cost_of_piece in zip(pieces, costs, strict=True):
            share = width * (cost_of_piece / total)
            bar.piece, bar.detail = (name(piece), start, start + share), ""
            yield piece
            start += share
    finally:
        bar.piece, bar.detail = outer, ""


def now_doing(detail: str) -> None:
    if bar := _current.get():
        bar.detail = detail


def _screen() -> Callable[[], Any] | None:
    """Where somebody is watching. A pool's processes would all draw on one line."""
    pools, ipython = sys.modules.get("multiprocessing"), sys.modules.get("IPython")
    if os.environ.get(SWITCH) == "0" or (pools and pools.parent_process()):
        return None
    shell: Any = ipython and ipython.get_ipython()
    if hasattr(shell, "kernel") and hasattr(shell, "get_parent"):
        # A program that executes a notebook, as nbconvert does, tells the kernel that nobody can type.
        return _notebook if shell.get_parent().get("content", {}).get("allow_stdin") else None
    return _terminal if _is_terminal(sys.stderr) else None


def _is_terminal(stream: Any) -> bool:
    with suppress(AttributeError, OSError, ValueError):
        return bool(stream.isatty())
    return False


@contextmanager
def _notebook() -> Iterator[Callable[[_Bar], None]]:
    """An output of its own, which is rewritten. Unlike tqdm's, it needs no ipywidgets."""
    from IPython.display import display

    output = display({"text/plain": ""}, raw=True, display_id=True)
    try:
        yield lambda bar: output.update({"text/plain": bar.line(_NOTEBOOK_COLUMNS)}, raw=True)
    finally:
        output.update({"text/plain": ""}, raw=True)


class _LastLine:
    """Of the terminal. The bar gives it up to any other text, until that text ends its line."""

    def __init__(self) -> None:
        self.lock, self.width, self.is_taken = threading.RLock(), 0, False

    def draw(self, stream: TextIO, text: str) -> None:
        with self.lock:
            if not self.is_taken and (text or self.width):
                stream.write("\r" + text.ljust(self.width) + "\r" * (not text))
                stream.flush()
                self.width = len(text)


_last_line = _LastLine()


# Cached, since `print` can crash if another thread frees the stream that it is writing to.
@cache
class _ClearsTheBar:
    """Stands for a stream while a bar is shown, so that a warning or a `print` gets a clean line."""

    def __init__(self, stream: TextIO, terminal: TextIO) -> None:
        self._stream, self._terminal = stream, terminal

    def write(self, text: str) -> int:
        with _last_line.lock:
            if text:
                _last_line.draw(self._terminal, "")
                _last_line.is_taken = not text.endswith("\n")
            return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def _terminal() -> Iterator[Callable[[_Bar], None]]:
    terminal = sys.stderr
    streams = {name: getattr(sys, name) for name in ("stdout", "stderr")}
    guards = {name: _ClearsTheBar(each, terminal) for name, each in streams.items() if _is_terminal(each)}

    def draw(bar: _Bar) -> None:
        # A line that wrapped could not be cleared, so there is room for the echo of Ctrl-C.
        line = bar.line((os.get_terminal_size(terminal.fileno()).columns or 80) - 3)
        _last_line.draw(terminal, line.encode(terminal.encoding, "replace").decode(terminal.encoding))

    _last_line.is_taken = False
    vars(sys).update(guards)
    try:
        yield draw
    finally:
        vars(sys).update({name: streams[name] for name in guards if getattr(sys, name) is guards[name]})
        _last_line.draw(terminal, "")
