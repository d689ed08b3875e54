"""`vss.load`: from paths and the user's word to a recording."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from vss.files import numpy_files, own
from vss.files.arrays import open_array
from vss.files.blob import FileBlob
from vss.files.findings import Findings, RecordingWarning, printable
from vss.files.options import Options, parse_axes, parse_radar
from vss.files.recording import Recording
from vss.files.setup import Setup
from vss.model.errors import InputError
from vss.model.radar import Radar

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def load(
    path: Paths,
    config: Paths | None = None,
    layout: str | None = None,
    samples: int | None = None,
    ramps: int | None = None,
    receivers: int | None = None,
    *,
    transmitters: int | None = None,
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
    swap: bool | None = None,
    bits: int | None = None,
    unwrap: bool | None = None,
    conjugate: bool = False,
    radar: Radar | Mapping[str, Any] | None = None,
) -> Recording:
    """Open a recording: a file, a folder, a zip, or a list of files that belong together.

    What is left at None comes from the configuration, or else from the data. Where that leaves no clear answer, an
    `InputError` lists the candidates. Doubts go out as warnings, and stay in `recording.doubts`.

    Args:
        config: a TI `.cfg`, mmWave Studio log, `.mmwave.json` or XML, or an Infineon `config.json`.
        layout: the word order of a raw capture, such as "dca1000-4lane", "dca1000-2lane" or "tsw1400".
        samples: samples in a ramp.
        ramps: all the ramps stored in a frame, whichever transmitter sent them.
        receivers: receivers stored.
        transmitters: how many transmitters take turns (TDM-MIMO).
        variable: the array to read from a file that holds several.
        axes: the array's axes, from frame, transmitter, receiver, ramp, sample and iq: "ramp,receiver,sample".
        swap: whether Q is stored before I.
        bits: the ADC's bits in a raw capture.
        unwrap: whether an array holds signed 16-bit words that were stored as unsigned.
        conjugate: conjugate every sample, for data in which objects have negative beats.
        radar: a `Radar`, or a dict with some of its fields in SI units. It outranks the files.
    """
    recording = load_quietly(
        path,
        config,
        layout=layout,
        samples=samples,
        ramps=ramps,
        receivers=receivers,
        transmitters=transmitters,
        variable=variable,
        axes=axes,
        swap=swap,
        bits=bits,
        unwrap=unwrap,
        conjugate=conjugate,
        radar=radar,
    )
    for doubt in recording.doubts:
        warnings.warn(doubt, RecordingWarning, stacklevel=2)
    return recording


def load_quietly(path: Paths, config: Paths | None = None, **options: Any) -> Recording:
    """`load` without the warnings, for callers that show `recording.doubts` themselves."""
    options |= {"axes": parse_axes(options.get("axes")), "radar": parse_radar(options.get("radar"))}
    return _open(Request(as_paths(path), () if config is None else as_paths(config), Options(**options)))


@dataclass(frozen=True)
class Request:
    """All that it takes to open a recording again: small, hashable and picklable."""

    paths: tuple[Path, ...]
    configs: tuple[Path, ...]
    options: Options

    def open(self) -> Recording:
        """The recording, without warnings. A process keeps the last one for as long as its files stay the same."""
        recording = _reopen(self)
        if recording.is_stale():
            _reopen.cache_clear()
            recording = _reopen(self)
        return recording


def as_paths(given: Paths) -> tuple[Path, ...]:
    """Absolute paths from one path or several."""
    several = given if isinstance(given, list | tuple) else [given]
    if not several or not all(isinstance(one, str | os.PathLike) and str(one) for one in several):
        raise InputError(f"Give the path of a file or a folder, or a list of paths, not {printable(repr(given))}.")
    return tuple(Path(os.path.abspath(os.path.expanduser(one))) for one in several)


def _open(request: Request) -> Recording:
    findings = Findings()
    path = request.paths[0]
    if not path.is_file():
        raise InputError(f"There is no file {printable(path, 300)}: check the path.")
    blob = FileBlob(path, printable(path.name))
    container = (numpy_files.open_npz if blob.head(2) == b"PK" else numpy_files.open_npy)(blob)
    own.recognise(blob.name, container)
    source, setup = open_array(blob.name, container, Setup(), request.options, findings)
    return Recording(source, setup, request.options, findings, names=(blob.name,), inputs=(path,), request=request)


_reopen = lru_cache(maxsize=1)(_open)
