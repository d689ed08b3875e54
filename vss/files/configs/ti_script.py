"""The Lua scripts that drive mmWave Studio, and the calls that its output window shows."""

import dataclasses
import re
from collections.abc import Hashable

from vss.files.configs.lua_calls import Call, Unknown, radar_calls
from vss.files.configs.records import Record
from vss.files.configs.setup import Setup
from vss.files.configs.waveform import Chirp, Loop, Waveform
from vss.files.findings import printable
from vss.model.errors import InputError

MAX_SCRIPT_CHARACTERS = 2**19
_FORMAT = "mmWave Studio script (Lua)"
_SHOWN_CALL = re.compile(r"\[RadarAPI\]: *(ar1\.\w+\([-+\d., ]*\))")
# For each call that matters: how many of its first arguments say what it sets.
_KEYS = {"ProfileConfig": 1, "ChirpConfig": 2, "FrameConfig": 0, "AdvanceFrameConfig": 0, "ChanNAdcConfig": 0}
_KEYS |= {"LVDSLaneConfig": 0, "CaptureCardConfig_Mode": 0, "SelectCaptureDevice": 0, "SelectChipVersion": 0}
_MOST_CHIPS, _MOST_READINGS = 4, 8
_ALWAYS_THERE = ("doubts", "no_capture", "capture_doubt")


def read_script(name: str, text: str) -> Setup:
    if _SHOWN_CALL.search(text):
        text = "\n".join(" ".join(_SHOWN_CALL.findall(line)) for line in text.split("\n"))
    if len(text) > MAX_SCRIPT_CHARACTERS:
        raise InputError(f"{name} is past the limit of 512 KiB for a script: give mmWave Studio's log instead.")
    calls = radar_calls(name, text)
    if any(call.name.startswith("AdvChirpConfig") and call.certain for call in calls):
        raise InputError(f"{name} uses advanced chirps, which vss does not read: give the radar's numbers instead.")
    settings, is_changed = _settings(calls)
    count = max(map(len, settings.values()), default=1)
    if count > _MOST_READINGS:
        raise InputError(f"{name} sets its waveform in too many ways: give mmWave Studio's log instead.")
    readings = [
        _waveform(name, [(key[0], rivals[min(index, len(rivals) - 1)]) for key, rivals in settings.items()]).setup()
        for index in range(count)
    ]
    setup = _agreed(readings, [call.line for rivals in settings.values() if rivals[1:] for call in rivals])
    doubt = f"{name} changes its waveform between captures. The last is used: check that it is this recording's."
    return dataclasses.replace(setup, doubts=(*setup.doubts, doubt)) if is_changed else setup


def _settings(calls: list[Call]) -> tuple[dict[tuple[int, Hashable], list[Call]], bool]:
    """For each chip and setting, the calls that may have been the last; and whether one changed after a capture."""
    settings: dict[tuple[int, Hashable], list[Call]] = {}
    has_started = is_changed = False
    for call in calls:
        command = call.name.removesuffix("_mult")
        has_started |= command == "StartFrame"
        if command not in _KEYS:
            continue
        # A cascade's calls begin with a mask of the chips.
        mask, *arguments = call.arguments if command != call.name and call.arguments else [1.0, *call.arguments]
        own = call._replace(name=command, arguments=arguments)
        what = (command.removeprefix("Advance"), *map(_shown, arguments[: _KEYS[command]]))
        for chip in range(_MOST_CHIPS):
            if (mask if isinstance(mask, float) else 1) // 2**chip % 2:
                earlier = settings.pop((chip, what), [])
                others = [one for one in earlier if list(map(_shown, one.arguments)) != list(map(_shown, arguments))]
                is_changed |= has_started and bool(others) and call.certain
                settings[chip, what] = [own] if call.certain else [*others[:_MOST_READINGS], own]
    return settings, is_changed


def _shown(value: object) -> str:
    if isinstance(value, float | str):
        return str(value)
    return f"{printable(value.name, 20) or 'something'} (unknown here)" if isinstance(value, Unknown) else "nil"


def _waveform(name: str, calls: list[tuple[int, Call]]) -> Waveform:
    chips = {chip: Waveform(name, _FORMAT) for chip in sorted({0, *(chip for chip, _ in calls)})}
    for chip, call in calls:
        _apply(Record(name, call.line, call.name, [_shown(value) for value in call.arguments]), chips[chip])
    first, *others = chips.values()
    first.partners = others
    return first


def _apply(record: Record, waveform: Waveform) -> None:
    match record.command:
        case "ProfileConfig":
            record.require(18, 18)
            waveform.profiles[record.whole(1)] = record.profile(slope=12)
        case "ChirpConfig":
            record.require(10, 10)
            chirp = Chirp(record.whole(3), record.mask(8, 3), record.additions(1e6, 1e12, 1e-6, 1e-6))
            waveform.add_chirps(record.whole(1), record.whole(2), chirp)
        case "FrameConfig":
            record.require(6, 8)
            period = record.number(5) / 1e3
            waveform.frame = Loop(record.whole(1), record.whole(2), record.whole(4), record.whole(3), period)
        case "AdvanceFrameConfig":
            waveform.subframes = record.advanced_frame()
        case "ChanNAdcConfig":
            record.require(10, 11)
            waveform.receive_mask, waveform.swap = record.mask(4, 4), record.whole(10) % 256 == 1
            # Studio packs other settings into the higher bytes of some arguments.
            waveform.bits_code, waveform.format_code = record.whole(8) % 256, record.whole(9) % 256
        case "LVDSLaneConfig":
            waveform.lanes = record.mask(2, 4).bit_count() or None
        case "CaptureCardConfig_Mode":
            waveform.interleaved = {1: True, 2: False}.get(record.whole(2))
        case "SelectCaptureDevice" if record.arguments[:1] in (["DCA1000"], ["TSW1400"]):
            waveform.board = record.arguments[0].lower()
        case "SelectChipVersion" if record.arguments:
            waveform.chip = record.arguments[0]


def _agreed(readings: list[Setup], lines: list[int]) -> Setup:
    """What all readings share. A script may choose its numbers by the part that it finds, which no file tells."""
    first = readings[0]
    names = [field.name for field in dataclasses.fields(Setup) if field.name not in _ALWAYS_THERE]
    differing = [name for name in names if any(getattr(other, name) != getattr(first, name) for other in readings)]
    where = f"{first.name} chooses among its lines {', '.join(map(str, sorted(set(lines))[:8]))} only when it runs"
    cure = "Give mmWave Studio's log, or delete the branches that did not run."
    if "subframes" in differing or "transmitters" in differing:
        raise InputError(f"{where}, so its frame is unknown. {cure}")
    blank = {name: getattr(Setup(), name) for name in differing}
    lacking = [name.replace("_", " ") for name in differing if name not in ("lanes", "interleaved", "board", "chip")]
    doubts = [f"{where}, so these stay unknown: {', '.join(lacking)}. {cure}"] if lacking else []
    return dataclasses.replace(first, **blank, doubts=(*first.doubts, *doubts))
