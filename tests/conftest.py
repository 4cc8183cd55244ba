"""Settings that make the tests quicker, and change nothing that they check."""

import gc
import os

# The tests run side by side, so a second thread of BLAS would only spin while it waits for a core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    """The imports and the collected tests live to the end, so the garbage collector need not visit them."""
    gc.freeze()
    gc.set_threshold(100_000)
