"""Reading a TOML file against its schema, with mistakes in the user's terms."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from remu_dist.errors import InputError, mistake, unknown_name
from remu_dist.tables.decoding import text_of
from remu_dist.text import printable

PASTED = str.maketrans("\u00a0\u202f“”", '  ""')  # what web pages and word processors put in
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class Section(BaseModel):
    """A field's description is what an error says was expected."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


Document = TypeVar("Document", bound=Section)


def read_document(path: Path, schema: type[Document]) -> Document:
    try:
        text = text_of(path.read_bytes(), path.name)
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    document = _parsed(text)
    try:
        return schema.model_validate(document)
    except ValidationError as errors:
        messages = (str(_explained(each, schema, document)) for each in errors.errors())
        raise InputError("\n".join(dict.fromkeys(messages))) from None


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        if (plain := text.translate(PASTED)) != text:
            return _parsed(plain)
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
        quoted = f", in: {printable(line[:100])}" if line else ""
        raise InputError(f"not valid TOML: {error}{quoted}") from None


def _explained(error: ErrorDetails, schema: type[Section], document: object) -> InputError:
    key = _as_written(error, document)
    section: type[Section] | None = schema
    known, allowed, in_table = schema.model_fields, "", False
    for part in error["loc"]:
        if in_table or section is None or isinstance(part, int):  # a name or a position
            in_table = False
        elif field := (known := section.model_fields).get(part):
            allowed, in_table = str(field.description), get_origin(field.annotation) is dict
            types: tuple[Any, ...] = (field.annotation, *get_args(field.annotation))
            section = next((each for each in types if isinstance(each, type(Section))), None)
    if error["type"] == "extra_forbidden":
        return unknown_name(key, known)
    if error["type"] == "missing":
        return InputError(f"{key}: missing; expected {allowed}")
    return mistake(key, error["input"], allowed)


def _as_written(error: ErrorDetails, node: Any) -> str:
    """Pydantic's path also has the branches of unions, and what a shorthand leaves out."""
    parts = []
    for part in error["loc"]:
        in_a_list = isinstance(node, list) and isinstance(part, int)
        if in_a_list or (isinstance(node, dict) and part in node):
            parts.append(str(part + 1) if isinstance(part, int) else part)
            node = node[part]
    return ".".join([*parts, str(error["loc"][-1])] if error["type"] == "missing" else parts)


@contextmanager
def prefixed(prefix: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError("\n".join(prefix + line for line in str(error).splitlines())) from None
