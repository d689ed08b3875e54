"""Text as editors, Windows and spreadsheets save it. Every text format is decoded here."""

import json
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from vss.files.findings import printable
from vss.files.formats.blob import Blob
from vss.model.encoding import encoding_of
from vss.model.errors import InputError

Parsed = TypeVar("Parsed")

MAX_SETTINGS_BYTES = 2**24
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_LOOKALIKES = str.maketrans({"\ufeff": None, "\u200b": None, "\x1a": None, "\u2212": "-", "\u2013": "-"})
_JSON_EXTRAS = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)|//[^\n]*+|/\*[^*]*+\*/|,(?=\s*+[}\]])')


def is_text(head: bytes) -> bool:
    """Whether a file that starts with these bytes is text."""
    encoding = encoding_of(head)
    text = head.decode(encoding, "ignore")
    if encoding != "utf-8" and sum(character.isascii() for character in text) < 0.7 * len(text):
        return False
    return bool(text) and not _CONTROL.search(text)


def decode(data: bytes) -> str:
    """The text, with plain line ends, spaces and minus signs. Only ASCII carries meaning: no code page matters."""
    text = data.decode(encoding_of(data), "replace")
    if not text.isascii() or "\x1a" in text:
        # A lone 0xA0 is the no-break space of every Western code page.
        repaired = data.replace(b"\xa0", b" ").decode("latin-1") if "\ufffd" in text and b"\0" not in data else text
        text = plain_characters(repaired)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def plain_characters(text: str) -> str:
    return unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)


def read_text(blob: Blob, limit: int = MAX_SETTINGS_BYTES) -> str:
    if blob.size > limit:
        raise InputError(
            f"{blob.name} has {blob.size:,} bytes, past the limit of {limit >> 20} MiB for such a text file. "
            "Save samples as .npy or .mat, and shorten a log to its end."
        )
    return decode(blob.head(limit))


def parsed(blob: Blob, parse: Callable[[str, str], Parsed]) -> Parsed:
    """What `parse` makes of a settings file's name and text.

    In the code pages of East Asia a letter's second byte may be a backslash, which no file marks. So a text that fails
    and could be such is tried again with those letters whole.
    """
    text = read_text(blob)
    try:
        return parse(blob.name, text)
    except InputError:
        data = blob.head(blob.size)
        for encoding in ("cp932", "gbk", "cp950") if re.search(rb"[\x81-\xfe]\\", data) else ():
            with suppress(InputError):
                return parse(blob.name, decode(data.decode(encoding, "replace").encode()))
        raise


def parse_json(name: str, text: str) -> Any:
    """JSON with its keys in lower case. Comments and trailing commas, as people type them, are let through."""
    try:
        plain = _JSON_EXTRAS.sub(lambda match: match[1] or "", text)
        return json.loads(plain, object_hook=lambda entries: {key.strip().lower(): v for key, v in entries.items()})
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is no valid JSON ({printable(error)}): mend it, or export it again.") from error


def number(name: str, what: str, value: object) -> float:
    """A setting's value, which may be text, hexadecimal or written with a decimal comma."""
    try:
        if isinstance(value, str):
            word = value.strip().lower()
            if re.fullmatch(r"[+-]?[1-9]\d{0,2},000", word):
                raise InputError(f"In {name}, {what} is {word}, where the comma could group thousands: remove it.")
            value = int(word, 16) if word.startswith("0x") else float(word.replace(",", "."))
        if isinstance(value, int | float) and abs(value) < 1e18:
            return float(value)
    except InputError:
        raise
    except ValueError:
        pass
    found = "is missing" if value is None else f"is {printable(repr(value), 30)}, which is no usable number"
    raise InputError(f"In {name}, {what} {found}: mend the file, or export it again.")


def whole_number(name: str, what: str, value: object) -> int:
    if (found := number(name, what, value)) != int(found):
        raise InputError(f"In {name}, {what} is {found:g}, but must be a whole number: mend the file.")
    return int(found)
