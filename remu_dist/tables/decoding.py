"""From a file to text, whichever editor saved it."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from remu_dist.tables.table import TableError

LARGEST_FILE = 200 << 20  # bytes
MARKS = (  # UTF-32's come first, since one begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
COLOURS = re.compile(r"\x1b\[[\d;]*m")  # as in a log
ESCAPED_BYTES = re.compile("[\udc80-\udcff]+")


class Encoding(NamedTuple):
    codec: str
    mark: bytes

    @classmethod
    def of(cls, content: bytes) -> "Encoding":
        for mark, codec in MARKS:
            if content.startswith(mark):
                return cls(codec, mark)
        head = content[:1000]
        for codec, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
            if 2 * high_bytes.count(0) > len(high_bytes) > 1:
                return cls(codec, b"")
        return cls("utf-8", b"")

    def decode(self, content: bytes) -> str:
        """Bytes that are not UTF-8 are escaped, so that `encode` restores any code page."""
        errors = "surrogateescape" if self.codec == "utf-8" else "replace"
        return content[len(self.mark) :].decode(self.codec, errors)

    def encode(self, text: str) -> bytes:
        """UTF-8 loses its mark, which is an editor's habit and trips up most programs."""
        if self.codec == "utf-8":
            return text.encode(errors="surrogateescape")
        return self.mark + text.encode(self.codec)


def read_bytes(path: Path, source: str) -> bytes:
    try:
        if (size := path.stat().st_size) > LARGEST_FILE:
            raise TableError(
                f"{source}: found {size >> 20:,} MB; expected at most {LARGEST_FILE >> 20} MB. "
                "Keep only the rows and columns that are fitted"
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise TableError(f"{source}: no such file") from None
    except OSError as error:
        raise TableError(f"{source}: {error.strerror}") from None


def text_of(content: bytes, source: str, codec: str | None = None) -> str:
    """With plain line ends. Unless told, bytes that are not UTF-8 are taken for Windows-1252."""
    if codec is None:
        text = Encoding.of(content).decode(content)
        if not text.isascii():
            text = ESCAPED_BYTES.sub(_as_windows_text, text)
    else:
        try:
            text = content.decode(codec).removeprefix("\ufeff")
        except UnicodeError as error:
            raise TableError(f"{source}: found text that is not {codec}: {error}") from None
    text = COLOURS.sub("", text)
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")  # DOS's end of file


def _as_windows_text(escaped: re.Match[str]) -> str:
    return escaped[0].encode(errors="surrogateescape").decode("cp1252", "replace")
