"""Links that open a scenario in Explore.

A link is `/#v=1&s=SCENARIO&c=zeroing,mca`: the format's version, every value of the scenario as JSON (deflated, in
URL-safe base64), and the methods shown beside the scenario's own. The page adds `ramp` and `zoom`.
"""

import base64
import json
import reprlib
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import parse_qsl

from vss.methods.run import METHODS
from vss.model.errors import InputError
from vss.simulation.scenario import Scenario

VERSION = 1
MAX_BYTES = 2**17  # of a link, and of the scenario that it unpacks to
COMPARABLE = (*METHODS, "zeroing-perfect", "clean")
DEFAULT_COMPARISON = ("zeroing", "mca")
_DAMAGED = "This link is damaged, or was cut short: copy all of it again."


@dataclass(frozen=True)
class Setup:
    """A scenario, and the methods whose maps stand beside that of its own."""

    scenario: Scenario
    compare: tuple[str, ...] = DEFAULT_COMPARISON

    def __post_init__(self) -> None:
        for name in self.compare:
            if name not in COMPARABLE:
                raise InputError(f"There is no method {reprlib.repr(name)}: choose from {', '.join(COMPARABLE)}.")
        object.__setattr__(self, "compare", tuple(dict.fromkeys(self.compare)))


def explore_link(scenario: Scenario, *, compare: Sequence[str] = DEFAULT_COMPARISON) -> str:
    """The link, from the server's root."""
    packed = zlib.compress(json.dumps(scenario.to_dict(), separators=(",", ":")).encode(), 9)
    text = base64.urlsafe_b64encode(packed).decode().rstrip("=")
    return f"/#v={VERSION}&s={text}&c={','.join(Setup(scenario, tuple(compare)).compare)}"


def read_link(link: str) -> Setup:
    """A whole URL, or the part of it from the # on."""
    too_large = InputError(
        f"This link holds more than the limit of {MAX_BYTES // 1024} KiB: share a TOML file instead."
    )
    if len(link) > MAX_BYTES:
        raise too_large
    fields = dict(parse_qsl(link.strip().rpartition("#")[2], keep_blank_values=True))
    version = fields.get("v", "")
    if not version.isdecimal() or len(version) > 6 or int(version) < 1:
        raise InputError(_DAMAGED)
    if int(version) > VERSION:
        raise InputError(f"This link has format version {version}, but this release reads up to {VERSION}: update vss.")
    inflater = zlib.decompressobj()
    try:
        text = inflater.decompress(base64.urlsafe_b64decode(fields.get("s", "") + "==="), MAX_BYTES)
        values = json.loads(text) if inflater.eof else None
    except (ValueError, zlib.error, RecursionError) as error:
        raise InputError(_DAMAGED) from error
    if not inflater.eof:
        raise too_large if len(text) == MAX_BYTES else InputError(_DAMAGED)
    if not isinstance(values, dict):
        raise InputError(_DAMAGED)
    compare = tuple(filter(None, fields["c"].split(","))) if "c" in fields else DEFAULT_COMPARISON
    return Setup(Scenario.from_dict(values), compare)
