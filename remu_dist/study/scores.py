"""Skill scores as a study's objective. Each is turned into a misfit, which is 0 at best."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from remu_dist.errors import mistake
from remu_dist.records import Array, Series

LEAST_SQUARES = "least_squares"  # the default, which needs no score
LOG_OFFSET = 0.01  # of the observed mean: the customary amount that gives a zero flow a logarithm


def _nash_sutcliffe(series: Series, residuals: Array) -> float:
    return float(np.mean(np.square(series.sigma * residuals)) / series.observed.var())


def _log_nash_sutcliffe(series: Series, residuals: Array) -> float:
    shifted = series.observed + LOG_OFFSET * series.observed.mean()
    errors = np.log1p(series.sigma * residuals / shifted)
    return float(np.mean(np.square(errors)) / np.log(shifted).var())


def _kling_gupta_parts(series: Series, residuals: Array) -> tuple[float, float, float]:
    """The correlation, and the simulated deviation and mean over the observed ones."""
    observed, simulated = series.observed, series.observed + series.sigma * residuals
    own, theirs = simulated - simulated.mean(), observed - observed.mean()
    spread, usual = np.sqrt(own @ own), np.sqrt(theirs @ theirs)
    is_flat = spread <= 1e-14 * usual  # all that is left of it is rounding
    correlation = 0.0 if is_flat else own @ theirs / (spread * usual)
    return correlation, spread / usual, simulated.mean() / observed.mean()


def _kling_gupta(series: Series, residuals: Array) -> float:
    return float(np.linalg.norm(np.subtract(_kling_gupta_parts(series, residuals), 1)))


def _kling_gupta_2012(series: Series, residuals: Array) -> float:
    correlation, variability, bias = _kling_gupta_parts(series, residuals)
    return float(np.linalg.norm([correlation - 1, variability / bias - 1, bias - 1]))


def _root_mean_square(series: Series, residuals: Array) -> float:
    return float(np.sqrt(np.mean(np.square(residuals))))


def _mean_absolute(series: Series, residuals: Array) -> float:
    return float(np.abs(residuals).mean())


def _worst(series: Series, residuals: Array) -> float:
    return float(np.abs(residuals).max())


class Need(NamedTuple):
    """What a score asks of the observed values."""

    words: str
    is_met: Callable[[Array], object]


class Rule(NamedTuple):
    label: str
    misfit: Callable[[Series, Array], float]
    needs: tuple[Need, ...] = ()
    together: Callable[[list[float]], float | np.floating] = np.mean


VARIED = Need("that vary", np.ptp)
OFF_ZERO = Need("whose mean is not 0", lambda values: abs(values.mean()) > 1e-12 * values.std())
NOT_NEGATIVE = Need("that are 0 or more", lambda values: values.min() >= 0)
RULES = {
    "nse": Rule("1 − NSE", _nash_sutcliffe, (VARIED,)),
    "log_nse": Rule("1 − log NSE", _log_nash_sutcliffe, (VARIED, NOT_NEGATIVE)),
    "kge": Rule("1 − KGE", _kling_gupta, (VARIED, OFF_ZERO)),
    "kge_2012": Rule("1 − KGE (2012)", _kling_gupta_2012, (VARIED, OFF_ZERO)),
    "rmse": Rule("root mean square error", _root_mean_square),
    "mae": Rule("mean absolute error", _mean_absolute),
    "max_error": Rule("worst error", _worst, together=np.max),
}


@dataclass(frozen=True, eq=False)
class Score:
    """A function of a study's residuals. It is NaN or infinite where the score is undefined."""

    name: str
    series: Sequence[Series]

    @property
    def label(self) -> str:
        return RULES[self.name].label

    def __call__(self, residuals: Array) -> float:
        rule = RULES[self.name]
        with np.errstate(all="ignore"):
            misfits = [rule.misfit(each, residuals[each.places]) for each in self.series]
        return float(rule.together(misfits))


def score_of(key: str, name: object, series: Sequence[Series]) -> Score | None:
    """None for least squares."""
    if name is None or name == LEAST_SQUARES:
        return None
    if not isinstance(name, str) or name.lower() not in RULES:
        raise mistake(key, name, f"one of {', '.join([LEAST_SQUARES, *RULES])}")
    for each in series:
        for words, is_met in RULES[name.lower()].needs:
            if not is_met(each.observed):
                allowed = f"another: it needs observations {words}, unlike those of {each.name}"
                raise mistake(key, name, allowed)
    return Score(name.lower(), series)
