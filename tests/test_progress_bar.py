"""The bar of a long call, as a terminal and a notebook get it."""

import os
import pty
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from types import SimpleNamespace

import numpy as np
import pytest

import lctl
from lctl.cli import main
from lctl.support import progress_bar as bars
from lctl.support.progress_bar import in_turn, progress_bar


@pytest.fixture(autouse=True)
def no_delay(monkeypatch):
    monkeypatch.setattr(bars, "DELAY", 0)
    monkeypatch.setattr(bars, "INTERVAL", 0.001)
    monkeypatch.delenv(bars.SWITCH, raising=False)


def wait_for(text, written):
    deadline = time.monotonic() + 30
    while text not in "".join(written):
        assert time.monotonic() < deadline, f"{text!r} is not in {written[-3:]}"
        time.sleep(0.001)


@contextmanager
def terminal():
    """All that reaches a pseudo-terminal."""
    (ours, theirs), written = pty.openpty(), []

    def read():
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                written.append(chunk.decode(errors="replace"))

    reader = threading.Thread(target=read)
    reader.start()
    try:
        with open(theirs, "w", encoding="utf-8") as stream, redirect_stderr(stream), redirect_stdout(stream):
            yield written
            assert sys.stderr is stream and sys.stdout is stream
    finally:
        reader.join()
        os.close(ours)


def left_on_screen(written):
    lines = []
    for line in "".join(written).split("\n"):
        shown = ""
        for part in line.split("\r"):
            shown = part + shown[len(part) :]
        lines.append(shown.rstrip())
    return lines


def notebook(monkeypatch, by_hand=True):
    """Each text that a stand-in for the kernel is asked to show, in its one output."""
    shown = []

    def display(bundle, raw, display_id):
        assert not shown
        shown.append(bundle["text/plain"])
        return SimpleNamespace(update=lambda bundle, raw: shown.append(bundle["text/plain"]))

    shell = SimpleNamespace(kernel=None, get_parent=lambda: {"content": {"allow_stdin": by_hand}})
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    return shown


def solve_slowly(pause=lambda: time.sleep(0.02), **options):
    """One solve, which pauses in the middle."""
    diagonal, calls = np.arange(2000.0) ** 0.5, iter(range(10**6))

    def matvec(vector):
        if next(calls) == 20:
            pause()
        return diagonal * vector

    return lctl.solve(SimpleNamespace(size=2000, matvec=matvec), 1, **options)


def test_one_solve_shows_its_state_and_leaves_nothing():
    solve_slowly()  # So that no notice of compiling is left.
    with terminal() as written:
        solve_slowly(lambda: wait_for("2,000 states: 0 of 1 levels, residual", written))
    assert left_on_screen(written) == [""]
    assert max(map(len, "".join(written).split("\r"))) < 80


@pytest.mark.parametrize("error", [KeyboardInterrupt, ValueError])
def test_an_exception_clears_the_bar(error):
    with terminal() as written, pytest.raises(error), progress_bar("long"):
        wait_for("long 00:", written)
        raise error
    assert left_on_screen(written) == [""]


def test_other_text_gets_a_clean_line():
    with terminal() as written, warnings.catch_warnings(), progress_bar("a title longer than the text"):
        warnings.simplefilter("always")
        warnings.showwarning = lambda message, *_: print(message, file=sys.stderr)
        wait_for("a title", written)
        warnings.warn("beware", stacklevel=1)
        print("half", end="", flush=True)
        time.sleep(0.02)
        print(" a line")
        wait_for("a line\r\n\ra title", written)
    assert left_on_screen(written) == ["beware", "half a line", ""]


def test_pieces_count_by_cost_and_inner_calls_move_nothing(monkeypatch):
    shown = notebook(monkeypatch)
    with progress_bar("outer"):
        for cost in in_turn([1, 3], lambda cost: cost):
            for half in in_turn("ab"):
                with progress_bar("inner"):
                    for _ in in_turn(range(5)):
                        start = {(1, "a"): 0, (1, "b"): 12, (3, "a"): 25, (3, "b"): 62}[cost, half]
                        wait_for(f"outer {start:3}%", shown)
    assert {line[:10] for line in shown if "%" in line} == {f"outer {each:3}%" for each in (0, 12, 25, 62)}
    assert "inner" not in "".join(shown) and shown[-1] == ""


def test_threads_take_turns():
    def call(title, started, may_end):
        with progress_bar(title):
            started.set()
            assert may_end.wait(30)

    first, second = [(threading.Event(), threading.Event()) for _ in range(2)]
    with terminal() as written, ThreadPoolExecutor(2) as pool:
        pool.submit(call, "first", *first)
        wait_for("first", written)
        pool.submit(call, "second", *second)
        second[0].wait(30)
        time.sleep(0.02)
        first[1].set()
        wait_for("second", written)
        second[1].set()
    assert "first" not in "".join(written).partition("second")[2]
    assert left_on_screen(written) == [""]


def test_it_is_quiet_in_a_pipe_and_in_a_notebook_that_a_program_runs(monkeypatch, capfd):
    solve_slowly()
    capfd.readouterr()  # Any notice of compiling.
    solve_slowly()
    shown = notebook(monkeypatch, by_hand=False)
    solve_slowly()
    assert not shown and capfd.readouterr() == ("", "")


def test_a_callback_the_switch_and_a_short_call_have_no_bar(monkeypatch):
    monkeypatch.setattr("lctl.solver.iterative._SECONDS_BETWEEN_REPORTS", 0)
    messages = []
    solve_slowly()
    with terminal() as written:
        solve_slowly(progress=messages.append)
        with progress_bar("fit", messages.append):
            solve_slowly()
        monkeypatch.setenv("LCTL_PROGRESS", "0")
        solve_slowly()
        monkeypatch.delenv("LCTL_PROGRESS")
        monkeypatch.setattr(bars, "DELAY", 600)
        solve_slowly()
    assert messages and not written


MODEL = {"m2": 0.065, "lambda1": -0.448, "lambda2": -0.245, "lambda3": 100}
CALLS = {
    "spectrum": lambda: main(["spectrum", "--K", "6", "--m2", "0.1"]),
    "potential": lambda: lctl.potential(n=1, L=2, k_max=4, K=16, p_max=1, m2=0.065),
    "spin": lambda: lctl.Model(**MODEL).spin(K=6, p_max=4, levels=1),
    "hagedorn": lambda: lctl.Model(**MODEL).hagedorn(),
    "estimate_counterterm": lambda: lctl.Model(**MODEL).estimate_counterterm(),
    "fit": lambda: lctl.fit(m2=0.065, K=6, p_max=4),
}


@pytest.mark.parametrize("title", CALLS)
def test_a_call_shows_its_own_name_by_its_first_product(title, monkeypatch):
    shown = notebook(monkeypatch)

    def interrupt(*_):
        wait_for(title, shown)
        raise KeyboardInterrupt

    monkeypatch.setattr("lctl.hamiltonian.base.run_together", interrupt)
    with suppress(KeyboardInterrupt):
        CALLS[title]()
    assert {line.split()[0] for line in shown if line} == {title} and shown[-1] == ""
