"""TI's configurations that have one record a line: the demo's `.cfg`, and mmWave Studio's log."""

import re

from vss.files.configs import ti_low_power
from vss.files.configs.chirps import Profile, bits_of
from vss.files.configs.records import Record
from vss.files.configs.setup import Setup
from vss.files.configs.ti_geometry import ddm_order, with_geometry
from vss.files.configs.waveform import GIVE_CODING, GIVE_NUMBERS, Loop, Waveform, subframe_count
from vss.files.findings import printable
from vss.model.errors import InputError

_COMMENT = re.compile(r"%|#|//")
_LOG_RECORD = re.compile(r"\bapi: ?(\w+) ?,(.*)")
_FREQUENCY_STEPS = 2**26
_ADVANCED_UNITS = [1, 1, 1e9, 1e-6, 1e-6, 1, 1, *[1 / 360] * 4]  # Hz, kHz/µs, µs and degrees
_CODING_RECORD = re.compile(r"(?i)^(?!.*mon).*(bpm|chirpph)")


def cfg_records(name: str, text: str) -> list[Record]:
    records = []
    for line, content in enumerate(text.splitlines(), 1):
        # A terminal's transcript has the demo's prompt before each command.
        if words := _COMMENT.split(content, 1)[0].rpartition(":/>")[2].split():
            records.append(Record(name, line, words[0], words[1:]))
    return records


def read_cfg(name: str, text: str) -> Setup:
    waveform, records = Waveform(name, "TI demo configuration (.cfg)"), cfg_records(name, text)
    if any(record.command.lower() == "chirpcomncfg" for record in records):
        return ti_low_power.read_records(name, records)
    for record in records:
        _apply_command(record, waveform)
    waveform.subframes = _subframes(records)
    _apply_codes(records, waveform)
    if platform := re.search(r"(?im)^[ \t]*%[ \t]*platform[ \t]*:[ \t]*[a-z]*(\d\d)\w*", text):
        waveform.chip = platform[0].partition(":")[2].strip()
        family_has_four = platform[1] in ("12", "14", "22")
        if waveform.interleaved in (None, family_has_four):
            waveform.lanes = 4 if family_has_four else 2
    return with_geometry(waveform.setup(), records)


def _apply_codes(records: list[Record], waveform: Waveform) -> None:
    last = {record.command.lower(): record for record in records}
    switches: dict[int, Record] = {}
    for record in (record for record in records if record.command.lower() == "bpmcfg"):
        record.require(3, 4)
        subframe = record.whole(1) if len(record.arguments) > 3 else -1
        switches = (switches if subframe >= 0 else {}) | {subframe: record}
    for index in (record.whole(-1) for record in switches.values() if record.whole(-3)):
        # The second chirp inverts the second of its two transmitters.
        if (chirp := waveform.chirps.get(index)) and len(bits := bits_of(chirp.transmit_mask % 256)) > 1:
            waveform.flips.add(range(index, index + 1), 1 << bits[-1])
    if "ddmphaseshiftantorder" in last or "antennacalibparams" in last:
        waveform.ddm_order = ddm_order(last)
        if len(waveform.ddm_order) > 4:
            waveform.ddm_order = []
            waveform.doubts.append(f"{waveform.name} has a DDM of several chips, which is not read. {GIVE_CODING}")
    if "dfedataoutputmode" in last and last["dfedataoutputmode"].whole(1) not in (4, 5):
        return
    tables = {record.whole(1): record for record in records if record.command.lower() == "lutdatacfg"}
    for record in (record for record in records if record.command.lower() == "advchirpcfg"):
        record.require(16, 16)
        index, variation = record.variation(_ADVANCED_UNITS)
        table = tuple(tables[index].numbers(2) * _ADVANCED_UNITS[index]) if index in tables else ()
        waveform.variations[index] = variation._replace(table=table or (0,), subframe_shift=record.whole(13))


def _subframes(records: list[Record]) -> list[Loop]:
    last = {record.command.lower(): record for record in records}
    parts = {record.whole(1): record for record in records if record.command.lower() == "subframecfg"}
    mode, frame = last.get("dfedataoutputmode"), last.get("advframecfg")
    if not (parts or frame) or (mode and mode.whole(1) in (1, 4) and "framecfg" in last):
        return []
    name = records[0].file
    if frame is None:
        raise InputError(f"{name} has sub-frames, but no advFrameCfg that counts them: mend it.")
    frame.require(5, 6)
    loops = []
    for index in range(subframe_count(name, frame.whole(1))):
        if index not in parts:
            raise InputError(f"{name} has {frame.whole(1)} sub-frames, but no subFrameCfg {index}: mend it.")
        parts[index].require(10, 11)
        loops.append(parts[index].subframe(2, bool(frame.whole(2)), frame.whole(3), 1e-3))
    return loops


def _apply_command(record: Record, waveform: Waveform) -> None:
    match record.command.lower():
        case "profilecfg":
            record.require(14, 16)
            waveform.profiles[record.whole(1)] = record.profile(slope=8)
        case "chirpcfg":
            record.require(8, 8)
            record.chirp(waveform, 1, 1e9, 1e-6, 1e-6)
        case "framecfg":
            record.require(7, 8)
            # The AWR294x puts the number of samples before the period.
            period = record.number(-3) / 1e3
            waveform.frame = Loop(record.whole(1), record.whole(2), record.whole(3), record.whole(4), period)
        case "channelcfg":
            waveform.receive_mask = record.whole(1)
        case "adccfg":
            waveform.bits_code, waveform.format_code = record.whole(1), record.whole(2)
        case "adcbufcfg":
            record.require(4, 5)
            waveform.swap, waveform.interleaved = record.whole(-3) == 1, record.whole(-2) == 0
        case "lvdsstreamcfg":
            _check_stream(record, waveform)
        case "setprofilecfg" if len(record.arguments) == 3:
            content, header = (word.lower() for word in record.arguments[1:])
            if content.startswith(("cp", "adc_cp")) or header == "enable":
                waveform.no_capture = (
                    "its setProfileCfg adds headers or chirp parameters to the samples (disable ADC disable would not)"
                )


def _check_stream(record: Record, waveform: Waveform) -> None:
    has_header, content = record.whole(-3), record.whole(-2)
    if has_header or content > 1:
        waveform.no_capture = "its lvdsStreamCfg adds headers or chirp data to the samples (-1 0 1 0 would not)"
    index = record.whole(1) if len(record.arguments) > 3 else -1
    waveform.streamed = (waveform.streamed if index >= 0 else {}) | {index: content > 0}


def read_log(name: str, text: str) -> Setup:
    waveform = Waveform(name, "mmWave Studio log")
    records = [
        Record(name, line, found[1], [word.strip() for word in found[2].strip().rstrip(",").split(",")])
        for line, content in enumerate(text.lower().splitlines(), 1)
        if (found := _LOG_RECORD.search(content))
    ]
    chips = [record.arguments[0] for record in records if record.command == "select_chip_version"]
    waveform.chip = chips[-1] if chips else ""
    # The same codes mean three quarters of the frequency on the 60 GHz parts.
    band = 2.7 if chips and re.search(r"(?<!\d)6[48](\d\d|xx)", chips[-1]) else 3.6
    earlier = set()
    for record in records:
        _apply_log_record(record, waveform, band)
        if record.command == "sensorstart" and waveform.frame:
            earlier.add((waveform.frame.first, waveform.frame.last, waveform.frame.loops, *waveform.profiles.values()))
    frames = [record for record in records if record.command in ("frameconfig", "advancedframeconfig")]
    # Studio repeats every plain frame as an advanced one with a single sub-frame.
    is_repeat = len(frames) > 1 and frames[-2].command == "frameconfig" and frames[-1].arguments[0] == "1"
    if frames and frames[-1].command == "advancedframeconfig" and not is_repeat:
        waveform.subframes = frames[-1].advanced_frame()
    if any("advchirp" in record.command or "advancedchirp" in record.command for record in records):
        raise InputError(f"{name} uses advanced chirps, whose tables a log does not hold. {GIVE_NUMBERS}")
    waveform.doubts += unread_codes(name, [record.command for record in records])
    if len(earlier) > 1:
        waveform.doubts.append(
            f"{name} records captures with {len(earlier)} different waveforms. The last is used: check that it is "
            "this recording's."
        )
    return waveform.setup()


def unread_codes(name: str, commands: list[str]) -> list[str]:
    """A doubt about commands that set phases in a form of which no description is known."""
    found = [printable(command, 40) for command in commands if _CODING_RECORD.match(command[:80])]
    return [f"{name} has {one}, which is not read; its .mmwave.json would be. {GIVE_CODING}" for one in found[:1]]


def _apply_log_record(record: Record, waveform: Waveform, band: float) -> None:
    frequency_step, slope_step = band * 1e9 / _FREQUENCY_STEPS, band * 9e17 / _FREQUENCY_STEPS
    match record.command:
        case "profileconfig":
            record.require(14, 20)
            slope_code = record.whole(8)
            slope_code -= 2**16 * (2**15 <= slope_code < 2**16)
            waveform.profiles[record.whole(1)] = Profile(
                start_frequency=record.whole(2) * frequency_step,
                slope=slope_code * slope_step,
                sample_rate=record.whole(11) * 1e3,
                samples=record.whole(10),
                ramp_period=(record.whole(3) + record.whole(5)) / 1e8,
                adc_start=record.whole(4) / 1e8,
                ramp_end=record.whole(5) / 1e8,
            )
        case "chirpconfig":
            record.chirp(waveform, frequency_step, slope_step, 1e-8, 1e-8)
        case "frameconfig":
            period = record.whole(5) / 2e8
            waveform.frame = Loop(record.whole(1), record.whole(2), record.whole(4), record.whole(3), period)
        case "channelconfig":
            waveform.receive_mask = record.whole(2)
        case "adcoutconfig":
            waveform.bits_code, waveform.format_code = record.whole(1), record.whole(2)
        case "datafmtconfig":
            waveform.swap, waveform.interleaved = record.whole(4) == 1, record.whole(5) == 0
        case "laneconfig":
            waveform.lanes = record.whole(1).bit_count()
        case "select_capture_device" if record.arguments[0] in ("dca1000", "tsw1400"):
            waveform.board = record.arguments[0]
