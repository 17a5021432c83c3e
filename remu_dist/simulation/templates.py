"""Input files, and the words of a command, as Jinja2 templates of the parameters."""

from collections.abc import Mapping
from functools import cache

import jinja2

from remu_dist.tables.decoding import Encoding

# Jinja2 would make all line ends alike. This passes through it, and counts as white space.
CARRIAGE_RETURN = "\x1e"


def render(template: str, parameters: Mapping[str, float]) -> str:
    """A bare `{{ k }}` has every digit of k. An unknown name is an error, not an empty string."""
    return _compiled(template).render(parameters).replace(CARRIAGE_RETURN, "\r")


def render_file(template: bytes, parameters: Mapping[str, float]) -> bytes:
    """In the template's own encoding."""
    encoding = Encoding.of(template)
    return encoding.encode(render(encoding.decode(template), parameters))


@cache
def _compiled(source: str) -> jinja2.Template:
    environment = jinja2.Environment(undefined=jinja2.StrictUndefined, keep_trailing_newline=True)
    return environment.from_string(source.replace("\r", CARRIAGE_RETURN))
