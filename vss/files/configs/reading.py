"""One setup out of the configuration files that came with a recording."""

import dataclasses
import math
from collections.abc import Callable, Sequence

from vss.files.configs import infineon, recorder, ti_lines, ti_script, ti_studio
from vss.files.configs.setup import Setup
from vss.files.configs.waveform import GIVE_NUMBERS
from vss.files.findings import Candidate, Findings
from vss.files.formats.blob import Blob
from vss.files.formats.text import parsed
from vss.files.guessing.sniff import Kind
from vss.model.errors import InputError

# The fuller formats come first, and win where files say the same to different precision.
READERS: dict[Kind, Callable[[str, str], Setup]] = {
    Kind.TI_JSON: ti_studio.read_json,
    Kind.TI_LOG: ti_lines.read_log,
    Kind.TI_CFG: ti_lines.read_cfg,
    Kind.TI_SCRIPT: ti_script.read_script,
    Kind.TI_XML: ti_studio.read_xml,
    Kind.INFINEON_CONFIG: infineon.read_json,
    Kind.RECORDER_JSON: recorder.read_json,
    Kind.RECORDER_LOG: recorder.read_log,
}
RECORDER_KINDS = (Kind.RECORDER_JSON, Kind.RECORDER_LOG)
_MUST_AGREE = ("samples", "ramps", "receivers", "slope", "start_frequency", "sample_rate", "ramp_period")


def read_setup(blob: Blob, kind: Kind) -> Setup:
    if kind not in READERS:
        raise InputError(
            f"{blob.name} is no radar configuration that vss reads: a TI .cfg, mmWave Studio's _LogFile.txt, "
            ".mmwave.json, XML or the script that calls ar1.ProfileConfig, or Infineon's config.json. A .setup.json is "
            f"none. {GIVE_NUMBERS}"
        )
    return parsed(blob, READERS[kind])


def combined_setup(files: Sequence[tuple[Blob, Kind]], subframe: int | None, findings: Findings) -> Setup:
    """What the files say together. They must not contradict one another."""
    order = list(READERS)
    ranked = sorted(files, key=lambda file: order.index(file[1]) if file[1] in order else -1)
    setups = [(read_setup(blob, kind), kind) for blob, kind in ranked]
    if subframe and not any(setup.subframes for setup, _ in setups):
        raise InputError(
            f"subframe is {subframe}, but no configuration with sub-frames is given: add it, or give the sub-frame's "
            "shape, and the bytes before it as offset."
        )
    setups = [(_subframe_of(setup, subframe, findings), kind) for setup, kind in setups]
    merged = Setup()
    for setup, kind in setups:
        findings.note("configuration", setup.name, "configuration", setup.format)
        _require_agreement(merged, setup)
        lacking = [field.name for field in dataclasses.fields(Setup) if getattr(merged, field.name) in (None, "", ())]
        merged = dataclasses.replace(merged, **{name: getattr(setup, name) for name in lacking})
        if kind is not Kind.TI_XML or merged.name == setup.name:
            for doubt in setup.doubts:
                findings.doubt(doubt)
    return merged


def _subframe_of(setup: Setup, given: int | None, findings: Findings) -> Setup:
    if not (parts := setup.subframes):
        return setup
    if (given or 0) >= len(parts):
        raise InputError(f"subframe is {given}, but {setup.name} has {len(parts)} sub-frames, counted from 0.")
    findings.choices["subframe"] = choices = tuple(
        Candidate(f"{index}", {"subframe": index}, f"{part.ramps} ramps of {part.samples} samples")
        for index, part in enumerate(parts)
    )
    if given is None:
        others = ", ".join(map(str, choices[1:]))
        findings.doubt(f"{setup.name} has {len(parts)} sub-frames, and the first is read. Give subframe for {others}.")
    findings.note("subframe", given or 0, "assumed" if given is None else "user")
    return parts[given or 0]


def _require_agreement(first: Setup, second: Setup) -> None:
    for name in _MUST_AGREE:
        one, other = getattr(first, name), getattr(second, name)
        if (
            one is not None
            and other is not None
            and not math.isclose(one, other, rel_tol=2e-3 * isinstance(one, float))
        ):
            raise InputError(
                f"{first.name} and {second.name} disagree on {name.replace('_', ' ')} ({one:g} and {other:g}): "
                "give only the configuration that this recording was made with."
            )
