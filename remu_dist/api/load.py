"""`load`."""

import os
from pathlib import Path

from remu_dist.result.result import Result, result_of
from remu_dist.store.reader import read_store


def load(store: str | os.PathLike[str]) -> Result:
    """Read the result so far of a finished, stopped or running run. It needs no Ray.

    Parameters
    ----------
    store : path
        The run's folder.

    Returns
    -------
    Result
        The same as the run itself gives.

    Raises
    ------
    StoreError
        If the folder holds no store, or a damaged one, or one of a later version.

    Examples
    --------
    >>> import remu_dist as remu
    >>> _ = remu.minimize(lambda x: x @ x, [1, 2], max_evals=4, store="runs/sphere")
    >>> fit = remu.load("runs/sphere")
    >>> print(fit.nfev, fit.status)
    4 max_evals
    """
    return result_of(read_store(Path(store).expanduser()))
