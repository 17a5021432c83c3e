"""The weights that pick one member of the ReMU family, and the norm that they define."""

from __future__ import annotations

from typing import NamedTuple


class Weights(NamedTuple):
    """(C1, C2, C3): the price of changing a model's values, gradients and Hessian over a ball."""

    value: float
    gradient: float
    hessian: float

    def __str__(self) -> str:
        return "({:.3g}, {:.3g}, {:.3g})".format(*self)

    def for_unit_ball(self, radius: float) -> Weights:
        """Weights that give, in displacements s / radius, the same model as on that ball."""
        scaled = (self.value * radius**4, self.gradient * radius**2, self.hessian)
        return Weights(*(weight / sum(scaled) for weight in scaled))


FROBENIUS = Weights(0.0, 0.0, 1.0)
BARYCENTRIC = Weights(1 / 3, 1 / 3, 1 / 3)


class NormTerms(NamedTuple):
    """The paper's η1 to η5: the mean weighted square of c + gᵀs + ½ sᵀHs over a ball is

    hessian ‖H‖² + gradient ‖g‖² + trace (tr H)² + cross c tr H + constant c².
    """

    hessian: float
    gradient: float
    trace: float
    cross: float
    constant: float

    @classmethod
    def of(cls, weights: Weights, dimension: int, radius: float = 1.0) -> NormTerms:
        second_moment = radius**2 / (dimension + 2)
        fourth_moment = second_moment * radius**2 / (dimension + 4)
        return cls(
            hessian=(
                weights.value * fourth_moment / 2
                + weights.gradient * second_moment
                + weights.hessian
            ),
            gradient=weights.value * second_moment + weights.gradient,
            trace=weights.value * fourth_moment / 4,
            cross=weights.value * second_moment,
            constant=weights.value,
        )
