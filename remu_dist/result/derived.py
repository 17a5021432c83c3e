"""A study's derived parameters at the answer, with errors by the delta method."""

from typing import NamedTuple

import numpy as np

from remu_dist.expressions import Derived
from remu_dist.records import Array
from remu_dist.result.error_bars import UNDETERMINED, ErrorBars


class DerivedValue(NamedTuple):
    value: float
    stderr: float
    lower: float
    upper: float


def derived_values(
    derived: Derived | None, x: Array, bars: ErrorBars | None
) -> dict[str, DerivedValue]:
    """With 95% intervals. A held parameter adds no error; one not determined leaves none."""
    if derived is None:
        return {}
    values, errors, reach = derived.values(x), np.full(len(derived.names), np.nan), np.nan
    if bars is not None:
        slopes, has_error = derived.jacobian(x), ~np.isnan(bars.variances)
        known, covariance = slopes[:, has_error], bars.covariance[np.ix_(has_error, has_error)]
        is_lost = slopes[:, np.array(bars.flags) == UNDETERMINED].any(axis=1) | ~known.any(axis=1)
        variances = np.vecdot(known @ covariance, known).clip(min=0)
        errors, reach = np.where(is_lost, np.nan, np.sqrt(variances)), bars.quantile(0.95)
    table = np.column_stack([values, errors, values - reach * errors, values + reach * errors])
    return dict(zip(derived.names, map(DerivedValue._make, table.tolist()), strict=True))
