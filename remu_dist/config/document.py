"""Reading a TOML file against its schema, with mistakes in the user's terms."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from remu_dist.errors import InputError, mistake, unknown_name

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class Section(BaseModel):
    """A field's description is what an error says was expected."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


Document = TypeVar("Document", bound=Section)


def read_document(path: Path, schema: type[Document]) -> Document:
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError("found text that is not UTF-8; expected a TOML file, in UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}") from None
    try:
        return schema.model_validate(document)
    except ValidationError as errors:
        raise InputError(
            "\n".join(str(_explained(each, schema)) for each in errors.errors())
        ) from None


def _explained(error: ErrorDetails, schema: type[Section]) -> InputError:
    key = ".".join(map(str, error["loc"]))
    section: type[Section] | None = schema
    known, allowed, in_table = schema.model_fields, "", False
    for part in map(str, error["loc"]):
        if in_table or section is None:  # a name or position that the user chose
            in_table = False
        elif field := (known := section.model_fields).get(part):
            allowed, in_table = str(field.description), get_origin(field.annotation) is dict
            types: tuple[Any, ...] = (field.annotation, *get_args(field.annotation))
            section = next((each for each in types if each in Section.__subclasses__()), None)
    if error["type"] == "extra_forbidden":
        return unknown_name(key, known)
    if error["type"] == "missing":
        return InputError(f"{key}: missing; expected {allowed}")
    return mistake(key, error["input"], allowed)


@contextmanager
def prefixed(prefix: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError("\n".join(prefix + line for line in str(error).splitlines())) from None
