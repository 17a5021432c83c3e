"""The shape of a study file."""

import math
from typing import Any

from pydantic import Field

from remu_dist.config.document import Positive, Section


class SimulationSection(Section):
    command: list[str] | None = Field(
        None, min_length=1, description='a list of words, such as ["./model", "input.txt"]'
    )
    function: str | None = Field(
        None, pattern=r"^.+:\w+$", description='"file.py:name" or "module:name"'
    )
    files: list[str] = Field([], description="a list of paths")
    templates: dict[str, str] = Field({}, description='a table of "input file" = "template path"')
    output: str | None = Field(None, description="a file name")
    timeout: Positive | None = Field(None, description="seconds, above 0")


class ParameterSection(Section):
    start: float = Field(allow_inf_nan=False, description="a finite number")
    lower: float = Field(-math.inf, description="a number")
    upper: float = Field(math.inf, description="a number")
    log: bool = Field(False, description="true or false")
    scale: Positive | None = Field(None, description="a number above 0")


class ObservationsSection(Section):
    file: str = Field(description="the path of a CSV file")
    key: str | None = Field(None, description="a column name")


class StudyFile(Section):
    simulation: SimulationSection = Field(description="a table with a command or a function")
    parameters: dict[str, ParameterSection] = Field(
        min_length=1, description="one or more entries like k = { start = 1, lower = 0, upper = 5 }"
    )
    observations: ObservationsSection | None = Field(None, description="a table with a file")
    run: dict[str, Any] = Field({}, description="a table")  # checked as the Python keywords are
