"""What a store was made for, and whether a later call may continue it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from remu_dist.errors import StoreError
from remu_dist.records import Series
from remu_dist.solver.problem.linear.constraints import LinearConstraints
from remu_dist.solver.problem.options import Options
from remu_dist.solver.problem.outer_function import OuterFunction, Recorded, label_of
from remu_dist.solver.problem.problem import Problem
from remu_dist.solver.problem.space import Space

# They say what the answer means, so whoever leaves one out wants it gone.
NEVER_KEPT = {"maximize", "loss", "f_scale", "priors", "absolute_sigma"}
NEVER_KEPT |= {"outputs", "limits", "outer", "derived"}
OF_A_VECTOR = {"least_squares", "outer"}  # kinds that can share their evaluations


@dataclass(frozen=True, eq=False)
class Definition:
    problem: Problem
    sources: Mapping[str, str]  # whatever else decides the outputs, by name: mostly file digests
    series: Sequence[Series] = ()  # a study's observations; the store keeps them apart

    def to_json(self) -> dict[str, Any]:
        space, options = self.problem.space, self.problem.options.given()
        if outer := self.problem.options.outer:
            options["outer"] = label_of(outer)
        constraints = {"constraints": space.constraints.to_json()} if space.reduction else {}
        return constraints | {
            "objective": self.problem.objective.name,
            "names": list(space.names),
            "start": space.start.tolist(),
            "lower": [bound if np.isfinite(bound) else None for bound in space.lower.tolist()],
            "upper": [bound if np.isfinite(bound) else None for bound in space.upper.tolist()],
            "log": space.log.tolist(),
            "options": options,
            "sources": dict(self.sources),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any], outer: OuterFunction | None = None) -> Definition:
        """If it had an `outer` function and none is given, a `Recorded` one takes its place."""
        pairs = list(zip(stored["lower"], stored["upper"], strict=True))
        constraints = LinearConstraints.from_json(stored.get("constraints", {}))
        parameters = stored["start"], pairs, stored["names"], stored["log"]
        space = Space.checked(*parameters, as_pairs=True, constraints=constraints)
        label = stored["options"].get("outer")
        function = None if label is None else outer or Recorded(label)
        options = Options.checked(space, stored["options"] | {"outer": function})
        return cls(Problem.of(stored["objective"], space, options), stored["sources"])

    def continued_as(self, wanted: Definition, folder: object, force: bool) -> Definition:
        """`wanted`, with the options that it omits kept from this. Raises if they do not match."""
        refusal = f"the store in {folder} holds a run of a different problem:\n"
        afresh = "\nTo start afresh, use another store folder or delete this one."
        if conflicts := list(self._conflicts(wanted)):
            raise StoreError(refusal + _listed(conflicts) + afresh)
        if (changes := list(self._changes(wanted))) and not force:
            override = " If its evaluations still hold, continue with --force (force=True)."
            raise StoreError(refusal + _listed(changes) + afresh + override)
        kept = {k: v for k, v in self.problem.options.given().items() if k not in NEVER_KEPT}
        kind, space = wanted.problem.objective.name, wanted.problem.space
        merged = Options.checked(space, kept | wanted.problem.options.given())
        return replace(wanted, problem=Problem.of(kind, space, merged))

    def steers_like(self, other: Definition) -> bool:
        """Whether the two differ in nothing but the budget and how errors are reported."""
        first, second = self.to_json(), other.to_json()
        for key in ("max_evals", "absolute_sigma", "derived"):
            first["options"][key] = second["options"][key] = None
        return first == second

    def _conflicts(self, wanted: Definition) -> Iterator[tuple[str, object, object]]:
        """Differences under which the stored rows mean nothing."""
        old, new = self.problem, wanted.problem
        kinds = {old.objective.name, new.objective.name}
        if len(kinds) > 1 and kinds != OF_A_VECTOR:
            yield "objective", old.objective.name, new.objective.name
        if len(old.further.names) != len(new.further.names):
            before, after = (", ".join(each.further.names) or "none" for each in (old, new))
            yield "further outputs", before, after
        if old.space.names != new.space.names:
            yield "parameters", ", ".join(old.space.names), ", ".join(new.space.names)

    def _changes(self, wanted: Definition) -> Iterator[tuple[str, object, object]]:
        """Differences that only the user can judge."""
        old, new = self.problem.space, wanted.problem.space
        if (theirs := self.problem.further.names) != (ours := wanted.problem.further.names):
            yield "further outputs", ", ".join(theirs), ", ".join(ours)
        if old.constraints.to_json() != new.constraints.to_json():  # they may have moved the start
            old = replace(old, start=new.start)
        for index, name in enumerate(old.names):
            for label, before, after, differs in (
                ("start (x0)", old.start, new.start, np.not_equal),
                ("log", old.log, new.log, np.not_equal),
                ("lower bound", old.lower, new.lower, np.less),
                ("upper bound", old.upper, new.upper, np.greater),
            ):
                if differs(before[index], after[index]):
                    yield f"{label} of {name}", before[index], after[index]
        for name in sorted({*self.sources, *wanted.sources}):
            if self.sources.get(name) != wanted.sources.get(name):
                yield name, self.sources.get(name, "absent"), wanted.sources.get(name, "absent")


def _listed(differences: list[tuple[str, object, object]]) -> str:
    return "\n".join(f"  {what}: was {before}, now {after}" for what, before, after in differences)
