"""The shape of a study file."""

import math
from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from remu_dist.config.document import Positive, Section

Finite = Annotated[float, Field(allow_inf_nan=False)]


class Source(Section):
    """A file of numbers, and whatever cannot be told from the file itself."""

    file: str | None = Field(None, description="a file name")
    encoding: str | None = Field(None, description='an encoding, such as "cp1251"')
    separator: str | None = Field(
        None, pattern=r'^[^"\n\r]$', description='one character; " " stands for any white space'
    )
    decimal: Literal[".", ","] | None = Field(None, description='"." or ","')
    dates: str | None = Field(
        None,
        pattern=r"^(day-first|month-first|year-first|serial)$|%",
        description='"day-first", "month-first", "year-first", "serial" or a format like "%Y %j"',
    )
    comment: str | None = Field(None, description='what comment lines begin with, or ""')
    header: int | None = Field(None, ge=1, description="the number of the header's line")
    names: list[str] | None = Field(None, min_length=1, description="a name for each column")
    sheet: str | None = Field(None, description="the name of a sheet")
    pattern: str | None = Field(None, description="a regular expression")
    match: Literal["all", "first", "last"] | None = Field(
        None, description='"all", "first" or "last"'
    )
    missing: list[str | float] = Field([], description='what marks a gap, such as [-9999, "n.d."]')


Output = Annotated[
    Source | None,
    BeforeValidator(lambda found: {"file": found} if isinstance(found, str) else found),
]
AN_OUTPUT = 'a file name, or a table like { file = "out.txt", decimal = "," }'


class SimulationSection(Section):
    command: list[str] | None = Field(
        None, min_length=1, description='a list of words, such as ["./model", "input.txt"]'
    )
    function: str | None = Field(
        None, pattern=r"^.+:\w+$", description='"file.py:name" or "module:name"'
    )
    files: list[str] = Field([], description="a list of paths")
    templates: dict[str, str] = Field({}, description='a table of "input file" = "template path"')
    output: Output = Field(None, description=AN_OUTPUT)
    keep: Literal["failed", "best", "all"] = Field("best", description='"failed", "best" or "all"')
    timeout: Positive | None = Field(None, description="seconds, above 0")


class PriorSection(Section):
    mean: Finite = Field(description="a finite number")
    sigma: Positive = Field(description="a standard deviation, above 0")


class ParameterSection(Section):
    start: Finite | None = Field(None, description="a finite number")
    expr: str | None = Field(None, description='arithmetic on other parameters, such as "2 * k1"')
    lower: float = Field(-math.inf, description="a number")
    upper: float = Field(math.inf, description="a number")
    log: bool = Field(False, description="true or false")
    scale: Positive | None = Field(None, description="a number above 0")
    prior: PriorSection | None = Field(None, description="a table like { mean = 1, sigma = 0.2 }")


class ObservationsSection(Source):
    file: str = Field(description="the path of a table of measurements")
    package: str | None = Field(None, description="the installed Python package that has the file")
    key: str | None = Field(None, description="a column name")
    simulated_key: str | None = Field(None, description="a column name")
    columns: list[str] | dict[str, str] | None = Field(
        None, min_length=1, description='a list of names, or a table of observed = "simulated"'
    )
    sigma: Positive | str | dict[str, Positive | str] | None = Field(
        None, description="a number above 0 or the name of a column; or a table of those, by column"
    )
    interpolate: bool = Field(False, description="true or false")
    skip_before: Finite | datetime | date | str | None = Field(
        None, description="the first key to fit: a number, or a date like 2013-01-01"
    )
    output: Output = Field(None, description=AN_OUTPUT)


class OutputSection(Source):
    column: str | None = Field(None, description="a column name")
    take: Literal["max", "min", "mean", "sum", "first", "last"] | None = Field(
        None, description='"max", "min", "mean", "sum", "first" or "last"'
    )
    key: str | None = Field(None, description="a column name")
    at: Finite | datetime | date | str | None = Field(
        None, description="a number, a name, or a date like 2013-01-01"
    )
    interpolate: bool = Field(False, description="true or false")
    lower: float = Field(-math.inf, description="a number")
    upper: float = Field(math.inf, description="a number")


class StudyFile(Section):
    simulation: SimulationSection = Field(description="a table with a command or a function")
    parameters: dict[str, ParameterSection] = Field(
        min_length=1, description="one or more entries like k = { start = 1, lower = 0, upper = 5 }"
    )
    observations: Annotated[
        list[ObservationsSection],
        BeforeValidator(lambda found: found if isinstance(found, list) else [found]),
    ] = Field([], description="a table with a file, or several as [[observations]]")
    outputs: dict[str, OutputSection] = Field(
        {}, description='entries like peak = { column = "T", take = "max", upper = 80 }'
    )
    constraints: dict[str, str] = Field({}, description='entries like order = "k1 <= k3"')
    run: dict[str, Any] = Field({}, description="a table")  # checked as the Python keywords are
