"""`vss.load`: from paths and the user's word to a recording."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from vss.files.coded_ramps import apply_coding
from vss.files.configs import infineon
from vss.files.configs.reading import combined_setup
from vss.files.configs.setup import Setup
from vss.files.findings import Findings, RecordingWarning, printable
from vss.files.formats import numpy_files, own, plain, tables
from vss.files.formats.arrays import open_array
from vss.files.formats.blob import Joined
from vss.files.formats.stored import Container
from vss.files.formats.ti import rdif
from vss.files.formats.ti.capture import open_capture
from vss.files.formats.ti.cascade import open_cascade
from vss.files.formats.ti.stream import open_stream
from vss.files.guessing.bundle import Bundle, Item, gather
from vss.files.guessing.sniff import Kind, suffix_of
from vss.files.keywords import Options
from vss.files.recording import Recording
from vss.files.source import Source
from vss.model.antennas import Antennas
from vss.model.coding import Coding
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
    offset: int | None = None,
    subframe: int | None = None,
    antennas: Antennas | str | None = None,
    coding: Coding | str | None = None,
) -> Recording:
    """Open a recording.

    What is left at None comes from the configuration, or else from the data. Where that leaves no clear answer, an
    `InputError` lists the candidates. Doubts go out as warnings, and stay in `recording.doubts`.

    Args:
        path: a file, a folder, a zip, or a list of files that belong together.
        config: a TI `.cfg`, mmWave Studio log, `.mmwave.json`, XML or script, or an Infineon `config.json`.
        layout: the word order of a raw capture, such as "dca1000-4lane", "dca1000-2lane" or "tsw1400"; or the type
            of its numbers, such as "int16", with `axes`.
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
        offset: the bytes before a raw capture's first whole frame.
        subframe: which of the configuration's sub-frames to read, counted from 0.
        antennas: their places, or the name of a TI board, such as "AWR1843BOOST". Only angles depend on them.
        coding: how the ramps differ, as a `Coding` or in words: "ddm 0, 1/6, 2/6, 3/6" (cycles a ramp), "bpm",
            "phases 0, 180" (degrees), "delays 0, 2.5" (µs), "offsets 0, 10" (MHz), several of these, or "none".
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
        offset=offset,
        subframe=subframe,
        antennas=antennas,
        coding=coding,
    )
    for doubt in recording.doubts:
        warnings.warn(doubt, RecordingWarning, stacklevel=2)
    return recording


def load_quietly(path: Paths, config: Paths | None = None, **options: Any) -> Recording:
    """`load` without the warnings, for callers that show `recording.doubts` themselves."""
    return _open(Request(as_paths(path), () if config is None else as_paths(config), Options.of(**options)))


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
    several: Sequence[Any] = given if isinstance(given, list | tuple) else [given]
    if not several or not all(isinstance(one, str | os.PathLike) and str(one) for one in several):
        raise InputError(f"Give the path of a file or a folder, or a list of paths, not {printable(repr(given))}.")
    return tuple(Path(os.path.abspath(os.path.expanduser(one))) for one in several)


def load_setup(path: Paths, config: Paths | None = None, subframe: int | None = None) -> tuple[Setup, Findings] | None:
    """What configuration files say by themselves, or None if the paths hold a recording."""
    findings = Findings()
    bundle = gather(as_paths(path), () if config is None else as_paths(config), findings)
    if bundle.data:
        return None
    options = Options(subframe=subframe)
    return apply_coding(_setup(bundle, options, findings), options, findings)[0], findings


def _open(request: Request) -> Recording:
    findings, options = Findings(), request.options
    bundle = gather(request.paths, request.configs, findings)
    setup = _setup(bundle, options, findings)
    if not bundle.data:
        raise InputError(f"{setup.name} is a {setup.format} and holds no samples: give the recording with it.")
    setup, options = apply_coding(setup, options, findings)
    source, setup = _source(bundle, setup, options, findings)
    names = tuple(item.name for item in bundle.data), tuple(item.name for item in bundle.configs)
    return Recording(source, setup, options, findings, names=names, inputs=bundle.paths, request=request)


def _source(bundle: Bundle, setup: Setup, options: Options, findings: Findings) -> tuple[Source, Setup]:
    """The frames, and the setup completed by what their file says of the radar."""
    first, blobs = bundle.data[0], [item.blob for item in bundle.data]
    if bundle.is_cascade:
        cascade = open_cascade(blobs, setup, options, findings)
        return cascade, replace(setup, chips=len(cascade.chips))
    if first.kind is not Kind.RAW:
        container = _container(bundle.data, options.samples or setup.samples, findings)
        own.recognise(first.name, container)
        if setup.format == infineon.FORMAT and first.name.lower() == "radar.npy":
            container.format, container.axes = "Infineon recording", ("frame", "receiver", "ramp", "sample")
            for key, plan in container.write_back.items():
                container.write_back[key] = replace(plan, limits=infineon.COUNTS, needs_its_folder=True)
    elif plain.is_plain(options.layout):
        container, options = plain.open_plain(Joined(blobs, first.name), setup, options, findings)
    elif setup.spread_bits and not options.layout and rdif.fits(stream := open_stream(blobs, Findings())):
        container, options = rdif.open_rdif(stream, setup, options, findings)
    else:
        return open_capture(blobs, bundle.first_part, setup, options, findings), setup
    return open_array(first.name, container, setup, options, findings)


def _setup(bundle: Bundle, options: Options, findings: Findings) -> Setup:
    return combined_setup([(item.blob, item.kind) for item in bundle.configs], options.subframe, findings)


def _container(data: list[Item], samples: int | None, findings: Findings) -> Container:
    """The libraries behind these formats are slow to import, so each is imported when its format is met."""
    blob = data[0].blob
    match data[0].kind:
        case Kind.NPY:
            return numpy_files.open_npy(blob)
        case Kind.ZIP if suffix_of(blob) != ".zip":
            return numpy_files.open_npz(blob)
        case Kind.TABLE:
            return tables.open_table(blob, findings)
        case Kind.MATLAB:
            from vss.files.formats.matlab import open_mat

            return open_mat(blob)
        case Kind.HDF5:
            from vss.files.formats.hdf5 import open_hdf5

            return open_hdf5(blob)
        case Kind.WAV:
            from vss.files.formats.sound import open_wav

            return open_wav(blob, samples, findings)
        case Kind.SIGMF_META:
            from vss.files.formats.sigmf_files import open_sigmf

            return open_sigmf(blob, data[1].blob, findings)
    raise InputError(f"{blob.name} is an archive inside a folder or another archive: give that file by itself.")


_reopen = lru_cache(maxsize=1)(_open)
