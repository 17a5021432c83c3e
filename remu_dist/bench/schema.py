"""The shape of a campaign file."""

from typing import Annotated, Any, Literal

from pydantic import Field

from remu_dist.config.document import Positive, Section

Count = Annotated[int, Field(ge=1)]
Share = Annotated[float, Field(gt=0, lt=1)]
Spread = Annotated[float, Field(ge=0, le=3)]


class ProblemsSection(Section):
    include: list[str] = Field(
        ["more-wild"], min_length=1, description='a list like ["watson-*", "mine.py:problems"]'
    )
    exclude: list[str] = Field([], description='a list of patterns, like ["watson-*"]')
    nist: str | None = Field(None, description="the folder with NIST's .dat files")
    scalar: bool = Field(False, description="true or false")
    forms: list[str] = Field(["smooth"], min_length=1, description='a list of forms, or ["all"]')
    sigma: float = Field(0.01, gt=0, le=1, description="a number above 0, up to 1")


class MeasureSection(Section):
    cost: Literal["target", "bill"] = Field("target", description='"target" or "bill"')
    seeds: Count = Field(1, description="how many seeds: a whole number, 1 or more")
    tolerances: list[Share] = Field(
        [1e-1, 1e-3, 1e-6], min_length=1, description="a list of numbers between 0 and 1"
    )
    budget: Count = Field(50, description="evaluations per n + 1: a whole number, 1 or more")
    max_evals: Count | None = Field(None, description="a whole number, 1 or more")
    virtual_workers: list[Count] = Field(
        [1], min_length=1, description="a list of whole numbers, 1 or more"
    )
    spreads: list[Spread] = Field([0.5], min_length=1, description="a list of numbers from 0 to 3")
    horizon: Positive = Field(100, description="mean evaluation times, above 0")


class CampaignFile(Section):
    problems: ProblemsSection = Field(ProblemsSection.model_validate({}), description="a table")
    solvers: dict[str, dict[str, Any]] = Field(
        min_length=1, description='one or more entries like COBYQA = { solver = "cobyqa" }'
    )
    measure: MeasureSection = Field(MeasureSection.model_validate({}), description="a table")
    run: dict[str, Any] = Field({}, description="a table")
