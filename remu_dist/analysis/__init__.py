"""The analysis in Xie and Wild's paper, with its errata mended. docs/analysis.md is the reference.

The names in `__all__` are public.
"""

from remu_dist.analysis.kkt import (
    average_kkt_error,
    barycenter,
    kkt_distance,
    kkt_error,
    kkt_matrix,
    kkt_residual,
    warning_rate,
)
from remu_dist.analysis.quadratic import (
    Quadratic,
    truncated_newton_error,
    truncated_newton_step,
    update,
    weighted_norm,
)
from remu_dist.analysis.trace import Iteration, trace

__all__ = [
    "Iteration",
    "Quadratic",
    "average_kkt_error",
    "barycenter",
    "kkt_distance",
    "kkt_error",
    "kkt_matrix",
    "kkt_residual",
    "trace",
    "truncated_newton_error",
    "truncated_newton_step",
    "update",
    "warning_rate",
    "weighted_norm",
]
