"""The method's keywords, validated once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, get_args

import numpy as np

from remu_dist import checks
from remu_dist.errors import InputError, mistake, unknown_name
from remu_dist.expressions import Derived
from remu_dist.models.weights import Weights
from remu_dist.solver.problem import limits
from remu_dist.solver.problem.further import Limit, checked_limits, checked_names
from remu_dist.solver.problem.likelihood import LOSSES, Prior
from remu_dist.solver.problem.outer_function import OuterFunction
from remu_dist.solver.problem.space import Space

Preset = Literal["default", "paper", "paper-simple", "paper-full"]
LossName = Literal["linear", "soft_l1", "huber", "cauchy", "arctan"]


@dataclass(frozen=True)
class Options:
    """The method's settings as the user gave them. None leaves the choice to the solver."""

    scale: tuple[float | None, ...] | None = None
    radius: float | None = None
    tol: float | None = None
    max_evals: int | None = None
    seed: int | None = None
    noisy: bool | None = None
    preset: str | None = None
    weights: tuple[Weights, ...] | None = None
    points: int | None = None
    starts: int | None = None
    maximize: bool | None = None
    loss: str | None = None
    f_scale: float | None = None
    priors: tuple[Prior, ...] | None = None
    absolute_sigma: bool | None = None
    uncertainty: bool | None = None
    outputs: tuple[str, ...] | None = None
    limits: tuple[Limit, ...] | None = None
    outer: OuterFunction | None = None
    derived: Derived | None = None

    @property
    def is_default(self) -> bool:
        return self.preset in {None, "default"}

    @property
    def has_several_starts(self) -> bool:
        return (self.starts or 1) > 1

    def refuse_those_of_least_squares(self) -> None:
        for key in ("loss", "f_scale", "priors", "absolute_sigma"):
            if (found := getattr(self, key)) not in {None, False, "linear", ()}:
                raise mistake(key, found, "none, since only least squares has a use for it")

    def given(self) -> dict[str, Any]:
        """As keywords that `checked` takes. JSON can hold all but `outer`."""
        given = {key: value for key, value in vars(self).items() if value is not None}
        if self.priors is not None:
            given["priors"] = {name: [mean, deviation] for name, mean, deviation in self.priors}
        if self.limits is not None:
            given["limits"] = {name: [lower, upper] for name, lower, upper in self.limits}
        if self.derived is not None:
            given["derived"] = self.derived.texts
        return given

    @classmethod
    def checked(cls, space: Space, given: Mapping[str, Any]) -> Options:
        if given.get("limits") is not None:
            names, sides = checked_limits(given["limits"], given.get("outputs"))
            given = {**given, "outputs": names or None, "limits": sides or None}
        rules: dict[str, Any] = {
            "scale": lambda key, found: _scale(found, len(space.start)),
            "radius": checks.positive_number,
            "tol": checks.amount,
            "max_evals": lambda key, found: checks.whole_number(key, found, 1),
            "seed": lambda key, found: checks.whole_number(key, found, 0),
            "noisy": checks.flag,
            "preset": lambda key, found: checks.one_of(key, found, get_args(Preset)),
            "weights": lambda key, found: weight_triples(found),
            "points": lambda key, found: _points(found, space.dimension),
            "starts": lambda key, found: _starts(found, space),
            "maximize": checks.flag,
            "loss": lambda key, found: checks.one_of(key, found, LOSSES),
            "f_scale": checks.positive_number,
            "priors": lambda key, found: _priors(found, space),
            "absolute_sigma": checks.flag,
            "uncertainty": checks.flag,
            "outputs": lambda key, found: checked_names(found) or None,
            "limits": lambda key, found: found,
            "outer": _function,
            "derived": lambda key, found: Derived.checked(found, space.names) if found else None,
        }
        present = (field.name for field in fields(cls) if given.get(field.name) is not None)
        options = cls(**{key: rules[key](key, given[key]) for key in present})
        if options.noisy and not options.is_default:
            raise mistake("noisy", True, f"False, since {options.preset!r} has no noisy mode")
        if options.tol is not None and not options.is_default:
            raise mistake("tol", options.tol, f"none, since {options.preset!r} has its own rules")
        if options.has_several_starts and not options.is_default:
            raise mistake("starts", options.starts, f"1, since {options.preset!r} has one region")
        if (options.limits or options.outer or space.reduction) and not options.is_default:
            allowed = "'default', since the paper's algorithms take no constraints, limits or outer"
            raise mistake("preset", options.preset, allowed)
        return options


def _function(key: str, found: object) -> object:
    if not callable(found):
        raise mistake(key, found, "a function of the simulation's vector, which returns a number")
    return found


def _scale(found: object, count: int) -> tuple[float | None, ...]:
    entries = found if isinstance(found, list | tuple) else None
    filled = found if entries is None else [1 if each is None else each for each in entries]
    scale = checks.one_each("scale", filled, count)
    if not (np.isfinite(scale) & (scale > 0)).all():
        raise mistake("scale", found, "finite numbers above 0, or None for one that is learnt")
    is_learnt = np.broadcast_to([each is None for each in entries or [1]], count)
    return tuple(np.where(is_learnt, None, scale).tolist())  # type: ignore[call-overload]


def _starts(found: object, space: Space) -> int:
    if (count := checks.whole_number("starts", found, 1)) > limits.MOST_STARTS:
        raise mistake("starts", found, f"at most {limits.MOST_STARTS:,}")
    open_ended = np.array(space.names)[space.free][~space.is_boxed]
    if count > 1 and len(open_ended):
        raise InputError(
            "starts: the other starts are drawn from within the bounds, so every parameter needs a "
            "finite lower and upper bound, the lower above 0 on a log scale. "
            f"Give them for: {', '.join(open_ended)}"
        )
    return count


def _points(found: object, dimension: int) -> int:
    if not isinstance(found, str):
        return checks.whole_number("points", found, dimension + 1)
    named = {"2n+1": 2 * dimension + 1, "n+3": dimension + 3}
    if (count := named.get(found.replace(" ", ""))) is None:
        raise mistake("points", found, "a whole number, '2n+1' or 'n+3'")
    return count


def _priors(found: Any, space: Space) -> tuple[Prior, ...]:
    allowed = "a mean and a standard deviation by parameter name, such as {'x0': (1.0, 0.1)}"
    if not isinstance(found, Mapping):
        raise mistake("priors", found, allowed)
    priors, names = [], set(space.names)
    for name, given in found.items():
        if name not in names:
            raise unknown_name(f"priors.{name}", space.names)
        pair = checks.numbers(f"priors.{name}", given, allowed)
        if pair.shape != (2,) or not np.isfinite(pair).all() or pair[1] <= 0:
            raise mistake(f"priors.{name}", given, "a finite mean, and a deviation above 0")
        priors.append(Prior(name, *pair.tolist()))
    return tuple(sorted(priors))


def weight_triples(found: object) -> tuple[Weights, ...]:
    allowed = "one or more triples of finite numbers, none negative and not all 0"
    triples = np.atleast_2d(checks.numbers("weights", found, allowed))
    if (
        triples.shape[1:] != (3,)
        or not triples.size
        or not (np.isfinite(triples) & (triples >= 0)).all()
        or not triples.any(axis=1).all()
    ):
        raise mistake("weights", found, allowed)
    return tuple(Weights(*triple) for triple in triples.tolist())
