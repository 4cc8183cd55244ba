"""The process that Snakemake starts for a job of lctl, whose request is on standard input.

It hands the request to the warm workers and waits, so it imports nothing that is slow, not even `os`.
Without workers, as on a cluster, it becomes the job itself.
"""

import _signal  # type: ignore[import-not-found]
import _socket
import marshal
import posix
import sys

ADDRESS = "LCTL_WORKERS"


def main(python: str) -> None:
    _signal.signal(_signal.SIGINT, _signal.SIG_DFL)
    connection = _socket.socket(_socket.AF_UNIX)
    try:
        connection.connect(posix.environ[ADDRESS.encode()])
    except (KeyError, OSError):
        posix.execv(python, [python, "-P", "-m", "lctl.runs.calls"])
    try:
        connection.sendall(marshal.dumps((posix.getcwd(), posix.environ, sys.stdin.buffer.read())))
        status = connection.recv(1)
    except OSError:
        status = b""
    sys.exit(
        status[0] if status else "the job's process has crashed or was killed, perhaps for lack of memory"
    )


if __name__ == "__main__":
    main(sys.argv[1])
