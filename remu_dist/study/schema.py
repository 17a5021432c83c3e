"""The shape of a study file, and its mistakes in the user's terms."""

import math
import tomllib
from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from remu_dist.errors import InputError, mistake, unknown_name

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class Section(BaseModel):
    """A field's description is what an error says was expected."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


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


def read_study_file(path: Path) -> StudyFile:
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read the study file: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError("found text that is not UTF-8; expected a TOML file, in UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}") from None
    try:
        return StudyFile.model_validate(document)
    except ValidationError as errors:
        raise InputError("\n".join(str(_explained(each)) for each in errors.errors())) from None


def _explained(error: ErrorDetails) -> InputError:
    key = ".".join(map(str, error["loc"]))
    section: type[Section] | None = StudyFile
    known, allowed, in_table = StudyFile.model_fields, "", False
    for part in map(str, error["loc"]):
        if in_table or section is None:  # a name or position that the user chose
            in_table = False
        elif field := (known := section.model_fields).get(part):
            allowed, in_table = str(field.description), part == "parameters"
            types: tuple[Any, ...] = (field.annotation, *get_args(field.annotation))
            section = next((each for each in types if each in Section.__subclasses__()), None)
    if error["type"] == "extra_forbidden":
        return unknown_name(key, known)
    if error["type"] == "missing":
        return InputError(f"{key}: missing; expected {allowed}")
    return mistake(key, error["input"], allowed)
