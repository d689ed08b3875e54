"""The Lua scripts that drive mmWave Studio, and the calls that its output window shows."""

import dataclasses
import re
from collections.abc import Hashable

from vss.files.configs import advanced_chirps
from vss.files.configs.chirps import PHASE_STEPS, Chirp
from vss.files.configs.lua_calls import Call, Unknown, radar_calls
from vss.files.configs.records import Record
from vss.files.configs.setup import Setup
from vss.files.configs.ti_lines import unread_codes
from vss.files.configs.waveform import GIVE_NUMBERS, ByChirp, Loop, Waveform
from vss.files.findings import printable
from vss.model.errors import InputError

MAX_SCRIPT_CHARACTERS = 2**19
_FORMAT = "mmWave Studio script (Lua)"
_SHOWN_CALL = re.compile(r"\[RadarAPI\]: *(ar1\.\w+\([-+\d., ]*\))")
# For each call that matters: how many of its first arguments say what it sets.
_KEYS = {"ProfileConfig": 1, "ChirpConfig": 2, "FrameConfig": 0, "AdvanceFrameConfig": 0, "ChanNAdcConfig": 0}
_KEYS |= {"LVDSLaneConfig": 0, "CaptureCardConfig_Mode": 0, "SelectCaptureDevice": 0, "SelectChipVersion": 0}
_KEYS |= {"SetPerChirpPhaseShifterConfig": 2, "SetMiscConfig": 0, "AdvChirpConfig": 1}
_TABLE = re.compile(r"Set(\w+?)AdvChirpConfigLUT")
# What the name of an advanced chirp's table holds, the parameters that it can serve, and its unit: GHz, µs or degrees.
_TABLES = {"profile": ([0], 1), "startfreq": ([1], 1e9), "idle": ([3], 1e-6), "adc": ([4], 1e-6), "txen": ([5], 1)}
_TABLES |= {"bpm": ([6], 1), "phshift": ([7, 8, 9, 10], 1 / 360)}
_MOST_CHIPS, _MOST_READINGS, _MOST_SETTINGS = 4, 8, 2**15
_ALWAYS_THERE = ("doubts", "no_capture", "capture_doubt")


def read_script(name: str, text: str) -> Setup:
    if _SHOWN_CALL.search(text):
        text = "\n".join(" ".join(_SHOWN_CALL.findall(line)) for line in text.split("\n"))
    if len(text) > MAX_SCRIPT_CHARACTERS:
        raise InputError(f"{name} is past the limit of 512 KiB for a script: give mmWave Studio's log instead.")
    calls = radar_calls(name, text)
    settings, is_changed = _settings(calls)
    count = max(map(len, settings.values()), default=1)
    if count > _MOST_READINGS or count * len(settings) > _MOST_SETTINGS:
        raise InputError(f"{name} sets its waveform in too many ways: give mmWave Studio's log instead.")
    readings = [
        _waveform(
            name, [(key[0], rivals[min(index, len(rivals) - 1)]) for key, rivals in settings.items()], count
        ).setup()
        for index in range(count)
    ]
    setup = _agreed(readings, [call.line for rivals in settings.values() if rivals[1:] for call in rivals])
    doubts = unread_codes(
        name, [call.name for call in calls if call.name.removesuffix("_mult") not in _KEYS and "LUT" not in call.name]
    )
    if is_changed:
        doubts += [
            f"{name} changes its waveform between captures. The last is used: check that it is this recording's."
        ]
    return dataclasses.replace(setup, doubts=(*setup.doubts, *doubts))


def _settings(calls: list[Call]) -> tuple[dict[tuple[int, Hashable], list[Call]], bool]:
    """For each chip and setting, the calls that may have been the last; and whether one changed after a capture."""
    settings: dict[tuple[int, Hashable], list[Call]] = {}
    has_started = is_changed = False
    for call in calls:
        command = call.name.removesuffix("_mult")
        has_started |= command == "StartFrame"
        if command not in _KEYS and not _TABLE.fullmatch(command):
            continue
        # A cascade's calls begin with a mask of the chips.
        mask, *arguments = call.arguments if command != call.name and call.arguments else [1.0, *call.arguments]
        own = call._replace(name=command, arguments=list(map(_shown, arguments)))
        what = (command.removeprefix("Advance"), *own.arguments[: _KEYS.get(command, 1)])
        for chip in range(_MOST_CHIPS):
            if (mask if isinstance(mask, float) else 1) // 2**chip % 2:
                earlier = settings.pop((chip, what), [])
                others = [one for one in earlier if one.arguments != own.arguments]
                is_changed |= has_started and bool(others) and call.certain
                settings[chip, what] = [own] if call.certain else [*others[:_MOST_READINGS], own]
    return settings, is_changed


def _shown(value: object) -> str:
    if isinstance(value, float | str):
        return str(value)
    return f"{printable(value.name, 20) or 'something'} (unknown here)" if isinstance(value, Unknown) else "nil"


def _waveform(name: str, calls: list[tuple[int, Call]], readings: int) -> Waveform:
    chips = {chip: Waveform(name, _FORMAT, readings=readings) for chip in sorted({0, *(chip for chip, _ in calls)})}
    for chip, waveform in chips.items():
        own = (call for place, call in calls if place == chip)
        records = [Record(name, call.line, call.name, call.arguments) for call in own]
        # The calls of the AWR294x have arguments for a fourth transmitter.
        has_four = any(record.command == "ProfileConfig" and len(record.arguments) > 20 for record in records)
        for record in records:
            _apply(record, waveform, 4 if has_four else 3)
        _apply_switches(records, waveform)
    first, *others = chips.values()
    first.partners = others
    return first


def _apply_switches(records: list[Record], waveform: Waveform) -> None:
    """The phase shifters and the advanced chirps, each unless the script turns them off."""
    switches = next((record.arguments for record in records if record.command == "SetMiscConfig"), [])
    if switches[:1] == ["0.0"]:
        waveform.shifts = ByChirp()
    if switches[1:2] == ["0.0"]:
        return
    step = (2.7e9 if any(one.start_frequency < 70e9 for one in waveform.profiles.values()) else 3.6e9) / 2**26
    for record in (record for record in records if record.command == "AdvChirpConfig"):
        record.require(15, 19)
        index, variation = record.variation([1, step, 9e8 * step, 1e-8, 1e-8, 1, 1, *[2**-16] * 4])
        if record.whole(13) or record.whole(14):
            raise InputError(f"Line {record.line} of {record.file} shifts a table from burst to burst. {GIVE_NUMBERS}")
        waveform.variations[index] = variation._replace(table=_table(record, index, records))
    if waveform.variations and advanced_chirps.TRANSMITTERS not in waveform.variations:
        raise InputError(f"{waveform.name} uses advanced chirps, but sets no transmitters for them. {GIVE_NUMBERS}")


def _table(user: Record, parameter: int, records: list[Record]) -> tuple[float, ...]:
    """The table at the address that an advanced chirp's parameter names. One of zeros serves any parameter."""
    for record in reversed(records):
        if (found := _TABLE.fullmatch(record.command)) and record.whole(1) == user.whole(11):
            values = record.numbers(3)[-max(record.whole(2), 1) :][: max(user.whole(12), 1)]
            serves, unit = next((use for word, use in _TABLES.items() if word in found[1].lower()), ([], 0))
            if values.size and (parameter in serves or not values.any()):
                return tuple(values * unit)
    raise InputError(
        f"Line {user.line} of {user.file} uses a table of advanced chirps that is not read. {GIVE_NUMBERS}"
    )


def _apply(record: Record, waveform: Waveform, transmitters: int) -> None:
    match record.command:
        case "ProfileConfig":
            record.require(*[23 if transmitters == 4 else 18] * 2)
            waveform.profiles[record.whole(1)] = record.profile(slope=6 + 2 * transmitters)
        case "ChirpConfig":
            record.require(7 + transmitters, 7 + transmitters)
            chirp = Chirp(record.whole(3), record.mask(8, transmitters), record.additions(1e6, 1e12, 1e-6, 1e-6))
            waveform.chirps.add(record.chirps(), chirp)
        case "SetPerChirpPhaseShifterConfig":
            record.require(2 + transmitters, 2 + transmitters)
            waveform.shifts.add(record.chirps(), (record.numbers(3) / PHASE_STEPS).tolist())
        case "FrameConfig":
            record.require(6, 8)
            period = record.number(5) / 1e3
            waveform.frame = Loop(record.whole(1), record.whole(2), record.whole(4), record.whole(3), period)
        case "AdvanceFrameConfig":
            waveform.subframes = record.advanced_frame()
        case "ChanNAdcConfig":
            record.require(7 + transmitters, 8 + transmitters)
            waveform.receive_mask = record.mask(1 + transmitters, 4)
            # Studio packs other settings into the higher bytes of some arguments.
            waveform.bits_code, waveform.format_code, swap = (record.whole(transmitters + at) % 256 for at in (5, 6, 7))
            waveform.swap = swap == 1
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
    lacking = [
        name.replace("_", " ")
        for name in differing
        if name not in ("lanes", "interleaved", "board", "chip", "coded_masks")
    ]
    doubts = [f"{where}, so these stay unknown: {', '.join(lacking)}. {cure}"] if lacking else []
    return dataclasses.replace(first, **blank, doubts=(*first.doubts, *doubts))
