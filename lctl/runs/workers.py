"""Warm workers for a local run.

Loading Python, SciPy and the kernels takes several times as long as a small solve. So one server loads them,
and forks a process for each job. A job that crashes therefore fails alone. A worker ends as soon as its
client or the run does, however that happens.
"""

from __future__ import annotations

import atexit
import gc
import marshal
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from typing import NoReturn

from lctl.runs.client import ADDRESS

# The server's standard input. Nothing is written to it, and it closes when the run ends.
LIFELINE = 0
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def start(expanded_K: int = 0, draws: bool = False) -> None:
    """Jobs can connect at once, and wait while the server loads. If it cannot start, they run cold.

    The server makes the `paper` scheme's expansions up to `expanded_K`, which serve the jobs of every m².
    It loads Matplotlib only for a run that `draws`.
    """
    # On macOS, the system's BLAS can crash in a process that was forked.
    if sys.platform != "linux":
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        # Only this user can enter the folder.
        folder = tempfile.mkdtemp(prefix="lctl-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        listener.bind(address := os.path.join(folder, "workers"))
        listener.listen(socket.SOMAXCONN)
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *map(str, (listener.fileno(), expanded_K, int(draws)))],
            stdin=subprocess.PIPE,
            pass_fds=[listener.fileno()],
            # Threads do not survive a fork, so the server has none.
            env=os.environ | ONE_THREAD,
        )
        atexit.register(server.communicate)
        os.environ[ADDRESS] = address


def serve(listener: socket.socket, expanded_K: int, draws: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    workers, folder = set[int](), os.path.dirname(listener.getsockname())
    if LIFELINE not in _readable(listener):
        _load(expanded_K, draws)
    while LIFELINE not in _readable(listener):
        with listener.accept()[0] as client:
            if not (worker := os.fork()):
                listener.close()
                _work(client)
        workers = {each for each in (*workers, worker) if not os.waitpid(each, os.WNOHANG)[0]}
    for worker in workers:
        os.kill(worker, signal.SIGKILL)
        os.waitpid(worker, 0)
    shutil.rmtree(folder, ignore_errors=True)
    # Tidying up all that was loaded would only delay the end of the run.
    os._exit(0)


def load_kernels() -> None:
    """Load or compile every kernel, so that processes forked later have them. It starts no threads."""
    import lctl.basis.bracelets
    import lctl.basis.orbits
    import lctl.hamiltonian.kernel
    import lctl.hamiltonian.transfer_kernel
    import lctl.solver.tall_kernel  # noqa: F401


def _load(expanded_K: int, draws: bool) -> None:
    """All that jobs would otherwise load each for itself."""
    gc.disable()
    import scipy.optimize  # noqa: F401

    import lctl.runs.calls
    import lctl.vertices.pair
    import lctl.vertices.splitting  # noqa: F401
    from lctl.observables.all_sectors import lowest_M2
    from lctl.parameters import Couplings, Truncation
    from lctl.plots.style import load_fonts
    from lctl.runs.job import library_versions
    from lctl.solver.tall import blas_threads
    from lctl.stages import all_stages
    from lctl.support.code_digest import code_digest
    from lctl.vertices import VertexTables

    for load in (all_stages, load_kernels, library_versions, code_digest):
        load()
    if draws:
        load_fonts()
    with blas_threads(1):
        VertexTables(0.0, scheme="paper").arrays(expanded_K)
        # A first solve fills caches, which saves each job a hundredth of a second.
        lowest_M2(Truncation(10, 6), VertexTables(0.1, scheme="dlcq"), Couplings(), threads=1)
        gc.freeze()
    gc.enable()


def _work(client: socket.socket) -> NoReturn:
    from threadpoolctl import threadpool_limits

    from lctl.runs.calls import run

    status = 1
    try:
        folder, environment, request = marshal.load(client.makefile("rb"))
        threading.Thread(target=_end_with, args=[client], daemon=True).start()
        os.chdir(folder)
        os.environb.update(environment)
        if (threads := int(os.environ["OMP_NUM_THREADS"])) > 1:
            threadpool_limits(threads)
        run(request)
        status = 0
    except SystemExit as stop:
        status = int(bool(stop.code))
        if isinstance(stop.code, str):
            print(stop.code, file=sys.stderr)
    except Exception:
        sys.excepthook(*sys.exc_info())
    finally:
        with suppress(OSError):
            sys.stderr.flush()
            client.send(bytes([status]))
        os._exit(status)


def _readable(connection: socket.socket) -> list[int]:
    """Waits until the connection or the lifeline has news."""
    return select.select([connection.fileno(), LIFELINE], [], [])[0]


def _end_with(client: socket.socket) -> None:
    _readable(client)
    os._exit(1)


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])), int(sys.argv[2]), bool(int(sys.argv[3])))
