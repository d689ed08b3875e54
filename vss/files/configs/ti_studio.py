"""What mmWave Studio exports and saves: `.mmwave.json` and XML."""

import re
from xml.etree import ElementTree

from vss.files.configs.chirps import PHASE_STEPS, Additions, Chirp, Profile
from vss.files.configs.setup import Setup
from vss.files.configs.tree import Node
from vss.files.configs.waveform import GIVE_CODING, GIVE_NUMBERS, Loop, Waveform, subframe, subframe_count
from vss.files.findings import printable
from vss.files.formats.text import parse_json
from vss.model.errors import InputError

_JSON_ADDITIONS = {
    "startFreqVar_MHz": 1e6,
    "freqSlopeVar_KHz_usec": 1e9,
    "idleTimeVar_usec": 1e-6,
    "adcStartTimeVar_usec": 1e-6,
}
_XML_ADDITIONS = {"startFreqVar": 1e6, "freqSlopeVar": 1e12, "idleTimeVar": 1e-6, "adcStartTimeVar": 1e-6}
_MOST_CHIPS = 4
_SUBFRAME = "forceProfileIdx chirpStartIdx numOfChirps numLoops chirpStartIdxOffset numOfBurst numOfBurstLoops"


def read_json(name: str, text: str) -> Setup:
    devices = Node(name, parse_json(name, text))["mmWaveDevices"].each() or [Node(name, None)]
    if len(devices) > _MOST_CHIPS:
        raise InputError(f"{name} describes {len(devices)} devices, but a cascade has up to {_MOST_CHIPS}: mend it.")
    first, *others = (_device(name, device) for device in devices)
    first.partners = others
    return first.setup()


def _device(name: str, device: Node) -> Waveform:
    waveform = Waveform(name, "mmWave Studio export (.mmwave.json)")
    radio, capture = device["rfConfig"], device["rawDataCaptureConfig"]
    kind = str(radio["waveformType"].value).lower()
    if "continuous" in kind or "advancedchirp" in kind:
        raise InputError(f"{name} has the waveform type {printable(kind)}, with other rules. {GIVE_NUMBERS}")
    for entry in radio["rlProfiles"].each():
        profile = entry["rlProfileCfg_t"]
        waveform.profiles[profile["profileId"].whole()] = _profile(profile, "_GHz", "_MHz_usec", "_usec")
    for entry in radio["rlChirps"].each():
        chirp = entry["rlChirpCfg_t"]
        sent = Chirp(chirp["profileId"].whole(), chirp["txEnable"].whole(), _additions(chirp, _JSON_ADDITIONS))
        waveform.chirps.add(_chirps(chirp), sent)
    _read_phases(radio, waveform)
    if "advanced" in kind:
        waveform.subframes = _subframes(radio["rlAdvFrameCfg_t"]["frameSeq"])
    elif frame := radio["rlFrameCfg_t"]:
        waveform.frame = _loop(frame, "chirpStartIdx chirpEndIdx numLoops numFrames framePeriodicity_msec")
    waveform.receive_mask = radio["rlChanCfg_t"]["rxChannelEn"].whole_or_none()
    output, words = radio["rlAdcOutCfg_t"]["fmt"], capture["rlDevDataFmtCfg_t"]
    waveform.bits_code, waveform.format_code = (
        output["b2AdcBits"].whole_or_none(),
        output["b2AdcOutFmt"].whole_or_none(),
    )
    waveform.swap, waveform.interleaved = words["iqSwapSel"].equals(1), words["chInterleave"].equals(0)
    waveform.lanes = (capture["rlDevLaneEnable_t"]["laneEn"].whole_or_none() or 0).bit_count() or None
    return waveform


def _chirps(record: Node) -> range:
    return range(record["chirpStartIdx"].whole(), record["chirpEndIdx"].whole() + 1)


def _read_phases(radio: Node, waveform: Waveform) -> None:
    for record in (entry["rlBpmChirpCfg_t"] for entry in radio["rlBpmChirps"].each()):
        # Each transmitter has a bit for while it is off, and one for while it is on.
        bits = record["constBpmVal"].whole()
        waveform.flips.add(_chirps(record), sum((bits >> 2 * tx + 1 & 1) << tx for tx in range(4)))
    records = [entry["rlRfPhaseShiftCfg_t"] for entry in radio["rlRfPhaseShiftCfgs"].each()]
    codes = [[record[f"tx{tx}PhaseShift"].whole_or_none() or 0 for tx in range(4)] for record in records]
    # Studio writes the shifter's steps. TI's other tools write its register, which has two more bits.
    steps = PHASE_STEPS * (4 if any(code >= PHASE_STEPS for row in codes for code in row) else 1)
    if (switches := radio["rlRfMiscConf_t"]["miscCtl"].whole_or_none()) is None or switches & 1:
        for record, row in zip(records, codes, strict=True):
            waveform.shifts.add(_chirps(record), [code / steps for code in row])
    if radio["rlDynChirpCfgs"].each() or radio["rlDynPerChirpPhShftCfgs"].each():
        waveform.doubts.append(f"{waveform.name} changes its chirps while it runs, which is not read. {GIVE_CODING}")


def _subframes(sequence: Node) -> list[Loop]:
    count, entries = subframe_count(sequence.file, sequence["numOfSubFrames"].whole()), sequence["subFrameCfg"].each()
    if len(entries) < count:
        raise InputError(f"{sequence.file} has {count} sub-frames, but describes {len(entries)}: export it again.")
    forced, frames = bool(sequence["forceProfile"].whole_or_none()), sequence["numFrames"].whole()
    return [
        subframe(
            [part[key].whole() for key in _SUBFRAME.split()],
            forced,
            frames,
            part["subFramePeriodicity_msec"].number() / 1e3,
        )
        for part in (entry["rlSubFrameCfg_t"] for entry in entries[:count])
    ]


def _additions(chirp: Node, units: dict[str, float]) -> Additions:
    return Additions(*(chirp[key].number() * unit if chirp[key] else 0 for key, unit in units.items()))


def read_xml(name: str, text: str) -> Setup:
    waveform = Waveform(name, "mmWave Studio configuration (XML)")
    sections = Node(name, _sections(name, text))
    if profile := sections["apiname_profile_cfg"]:
        waveform.profiles[0] = _profile(profile, "", "", "")
    if frame := sections["apiname_frame_cfg"]:
        waveform.frame = loop = _loop(frame, "fchirpStartIdx fchirpEndIdx loopCount frameCount periodicity")
        enabled = _mask(sections["apiname_channel_cfg"], "tx0En tx1En tx2En") or 0
        _add_saved_chirp(waveform, loop, sections["apiname_chirp_cfg"], enabled.bit_count())
    waveform.receive_mask = _mask(sections["apiname_channel_cfg"], "rx0En rx1En rx2En rx3En")
    adc = sections["apiname_adc_cfg"]
    waveform.bits_code, waveform.format_code = adc["bitsVal"].whole_or_none(), adc["formatVal"].whole_or_none()
    waveform.swap = adc["IQSwap"].equals(1)
    lanes = _mask(sections["apiname_lvdslane_cfg"], "lane1En lane2En lane3En lane4En")
    waveform.lanes = lanes.bit_count() if lanes else None
    return waveform.setup()


def _add_saved_chirp(waveform: Waveform, loop: Loop, chirp: Node, transmitters: int) -> None:
    """Studio saves only the chirp that its window shows."""
    mask = _mask(chirp, "tx1Enable tx2Enable tx3Enable") or 0
    waveform.chirps.add(range(loop.first, loop.last + 1), Chirp(0, mask, _additions(chirp, _XML_ADDITIONS)))
    saved = (chirp["chirpStartIdx"].whole_or_none() or 0, chirp["chirpEndIdx"].whole_or_none() or 0)
    if loop.last > loop.first and transmitters != 1 and not saved[0] <= loop.first <= loop.last <= saved[1]:
        count = loop.last - loop.first + 1
        waveform.turns_unknown = True
        waveform.doubts.append(
            f"{waveform.name} saves only one of the loop's {count} chirps, so it does not show whether transmitters "
            f"take turns. They are read as {count} transmitters; give transmitters as 1 if all chirps are alike."
        )


def _sections(name: str, text: str) -> dict[str, dict[str, str | None]]:
    if "<!entity" in text.lower():
        raise InputError(f"{name} defines XML entities, which mmWave Studio never does: save it from Studio again.")
    try:
        # The text is decoded already, whatever its declaration says.
        root = ElementTree.fromstring(re.sub(r"\A\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"{name} is no valid XML ({error}): save it from mmWave Studio again.") from error
    sections = {}
    for section in root.iter():
        if (tag := section.tag.rpartition("}")[2].lower()).startswith("apiname_"):
            entries = [{key.lower(): value for key, value in entry.attrib.items()} for entry in section]
            sections[tag] = {entry.get("name", "").strip().lower(): entry.get("value") for entry in entries}
    return sections


def _profile(profile: Node, frequency_unit: str, slope_unit: str, time_unit: str) -> Profile:
    idle, ramp = (profile[key + time_unit].number() for key in ("idleTimeConst", "rampEndTime"))
    adc_start = profile["adcStartTimeConst" + time_unit]
    return Profile(
        start_frequency=profile["startFreqConst" + frequency_unit].number() * 1e9,
        slope=profile["freqSlopeConst" + slope_unit].number() * 1e12,
        sample_rate=profile["digOutSampleRate"].number() * 1e3,
        samples=profile["numAdcSamples"].whole(),
        ramp_period=(idle + ramp) / 1e6,
        adc_start=adc_start.number() / 1e6 if adc_start else 0,
        ramp_end=ramp / 1e6,
    )


def _loop(frame: Node, keys: str) -> Loop:
    first, last, loops, frames, period = (frame[key] for key in keys.split())
    return Loop(first.whole(), last.whole(), loops.whole(), frames.whole(), period.number() / 1e3)


def _mask(section: Node, keys: str) -> int | None:
    flags = [section[key].whole_or_none() for key in keys.split()]
    return sum(1 << bit for bit, flag in enumerate(flags) if flag) if section else None
