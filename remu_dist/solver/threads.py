"""One BLAS thread: more would slow small matrices, and make a run depend on the machine."""

from collections.abc import Iterator
from contextlib import contextmanager

import scipy.linalg  # noqa: F401 (it brings a BLAS of its own, which must be loaded to be found)
from threadpoolctl import ThreadpoolController

_LIBRARIES = ThreadpoolController().select(user_api="blas").lib_controllers


@contextmanager
def one_thread() -> Iterator[None]:
    """`threadpool_limits` would do, but costs a tenth of an evaluation's whole bookkeeping."""
    threaded = [(each, count) for each in _LIBRARIES if (count := each.get_num_threads()) != 1]
    for library, _ in threaded:
        library.set_num_threads(1)
    try:
        yield
    finally:
        for library, count in threaded:
            library.set_num_threads(count)
