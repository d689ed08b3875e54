"""Write a change of the waveform into the user's TI `.cfg`, and leave every other byte of it as it is."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from vss.files.configs.records import Record
from vss.files.configs.setup import Setup
from vss.files.configs.ti_lines import cfg_records, read_cfg
from vss.files.formats.blob import FileBlob
from vss.files.formats.text import MAX_SETTINGS_BYTES, decode
from vss.files.guessing.sniff import Kind, sniff
from vss.interferers.advice.ranking import Advice, Change
from vss.model.encoding import encoding_of
from vss.model.errors import InputError
from vss.model.radar import Radar

# The arguments that hold the start frequency (GHz), the slope (MHz/µs) and the idle time (µs), with TI's names.
_ARGUMENTS = {
    "profilecfg": {2: "startFreq", 8: "freqSlopeConst", 3: "idleTime"},
    "chirptimingcfg": {5: "ChirpRfFreqStart", 4: "ChirpRfFreqSlope", 1: "ChirpIdleTime"},
}
_SPACE = r"\s\udca0"  # the second is the no-break space of a code page


@dataclass(frozen=True)
class Retuned:
    """The new file's `content`, the `change` that it makes, and its `edits` in words."""

    content: bytes
    change: Change
    edits: tuple[str, ...]


def config_among(paths: Iterable[Path]) -> Path | None:
    """The `.cfg` among a recording's files."""
    small = (path for path in paths if path.is_file() and path.stat().st_size <= MAX_SETTINGS_BYTES)
    return next((path for path in small if sniff(FileBlob(path, path.name)) is Kind.TI_CFG), None)


def retuned(name: str, content: bytes, advice: Advice) -> Retuned:
    """With the best change that a profile can state. A dither or a later frame is none."""
    now, reasons = advice.present.radar, []
    for change in advice.changes:
        if change.radar != now:
            try:
                return _with_change(name, content, now, change)
            except InputError as error:
                reasons.append(str(error))
    raise InputError(reasons[0] if reasons else f"No change of a profile in {name} is likely to help.")


def _with_change(name: str, content: bytes, now: Radar, change: Change) -> Retuned:
    new, text = change.radar, decode(content)
    whole = read_cfg(name, text)
    parts = [(index, part) for index, part in enumerate(whole.subframes or [whole]) if _describes(part, now)]
    if not parts or now.ramp_span is None:
        raise InputError(
            f"{name} does not give the waveform that was advised on: give no radar's parameters beside it."
        )
    index, before = parts[0]
    longer = (new.ramp_period or 1) / (now.ramp_period or 1)
    start, new_start = (one.start_frequency + one.slope * now.ramp_span[0] for one in (now, new))
    steps = (new_start - start) / 1e9, (new.slope - now.slope) / 1e12, (longer - 1) * (before.ramp_period or 0) * 1e6
    edits = list(_edits(cfg_records(name, text), now, (*steps[:2], math.floor(steps[2] * 100 + 1e-6) / 100)))
    content = _replaced(content, edits)
    # Reading it again catches what a profile alone does not decide, such as the period of a burst.
    again = read_cfg(name, decode(content))
    after = (again.subframes or [again])[index]
    period, wanted = after.ramp_period or 0, longer * (before.ramp_period or 0)
    if not _describes(after, new) or abs(period - wanted) > 2e-8:
        raise InputError(f"The profiles in {name} cannot make this change: {change.text}.")
    if longer > 1 and (again.subframes or period * (after.ramps or 0) > (after.frame_period or math.inf) / 2):
        raise InputError(f"Longer idle times may not fit into the frame period of {name}: {change.text}.")
    words = (
        f"line {one.line}: {_ARGUMENTS[one.command.lower()][at]} {one.arguments[at - 1]} to {value}"
        for one, at, value in edits
    )
    return Retuned(content, change, tuple(words))


def _describes(setup: Setup, radar: Radar) -> bool:
    same_start = abs((setup.start_frequency or 0) - radar.start_frequency) < 1e4
    return same_start and math.isclose(setup.slope or 0, radar.slope, rel_tol=1e-5)


def _edits(records: list[Record], now: Radar, steps: tuple[float, ...]) -> Iterator[tuple[Record, int, str]]:
    """For each profile of the present ramp, the arguments that change and their new text."""
    profiles = [(record, list(_ARGUMENTS[key])) for record in records if (key := record.command.lower()) in _ARGUMENTS]
    start = now.start_frequency + now.slope * (now.ramp_span or [0])[0]

    def distance(record: Record, places: list[int]) -> tuple[float, float]:  # a chirp may add to its profile
        return round(abs(record.number(places[1]) - now.slope / 1e12), 6), round(
            abs(record.number(places[0]) - start / 1e9), 6
        )

    nearest = min(distance(*profile) for profile in profiles)
    for record, places in profiles:
        for place, step in zip(places, steps, strict=True):
            if abs(step) > 1e-7 and distance(record, places) == nearest:
                yield record, place, f"{record.number(place) + step:.6f}".rstrip("0").rstrip(".")


def _replaced(content: bytes, edits: list[tuple[Record, int, str]]) -> bytes:
    encoding = encoding_of(content)
    errors = "surrogateescape" if encoding == "utf-8" else "surrogatepass"
    cut = len(content) - len(content) % len("a".encode(encoding))  # such as a DOS end mark after UTF-16
    lines = content[:cut].decode(encoding, errors).splitlines(keepends=True)
    for record, place, value in edits:
        pattern = rf"({record.command}(?:[{_SPACE}]+[^{_SPACE}]+){{{place - 1}}}[{_SPACE}]+)[^{_SPACE}%#/\x1a]+"
        lines[record.line - 1 : record.line] = [
            re.sub(pattern, rf"\g<1>{value}", line, count=1) for line in lines[record.line - 1 : record.line]
        ]
    return "".join(lines).encode(encoding, errors) + content[cut:]
