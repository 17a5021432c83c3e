"""One BLAS thread: more would slow small matrices, and make a run depend on the machine."""

import scipy.linalg  # noqa: F401 (it brings a BLAS of its own, which must be loaded to be found)
from threadpoolctl import ThreadpoolController

_LIBRARIES = ThreadpoolController().select(user_api="blas").lib_controllers


class OneThread:
    """`threadpool_limits` would do, but costs a tenth of an evaluation's whole bookkeeping."""

    def __enter__(self) -> None:
        self._before = [(each, n) for each in _LIBRARIES if (n := each.get_num_threads()) != 1]
        for library, _ in self._before:
            library.set_num_threads(1)

    def __exit__(self, *_: object) -> None:
        for library, count in self._before:
            library.set_num_threads(count)
