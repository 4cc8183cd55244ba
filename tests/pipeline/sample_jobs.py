"""Job functions for testing the runner, which finds them by the name of their module."""

import warnings

from lctl.errors import ConvergenceError, PhysicsWarning, TooLargeError


def echo(task, **settings):
    return settings


def fail_to_converge(task):
    raise ConvergenceError("no convergence")


def run_out_of_memory(task):
    raise TooLargeError("too large")


def warn_twice(task):
    for _ in range(2):
        warnings.warn("take care", PhysicsWarning, stacklevel=1)


def count_threads(task):
    import numba
    from threadpoolctl import threadpool_info

    blas = [pool["num_threads"] for pool in threadpool_info()]
    return {"counts": [task.threads, numba.config.NUMBA_NUM_THREADS, *blas]}
