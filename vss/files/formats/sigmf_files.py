"""SigMF recordings: metadata in JSON, and one run of samples."""

import functools
import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from sigmf.sigmffile import dtype_info

from vss.files.configs.tree import Node
from vss.files.findings import Findings, printable
from vss.files.formats.blob import Blob, FileBlob, Joined, Part
from vss.files.formats.stored import Container, LazyArray, StoredArray
from vss.files.formats.text import parse_json, parsed
from vss.files.formats.write_back import Lender, WriteBack
from vss.files.keywords import MAX_CHANNELS
from vss.files.radar_fields import RadarFields
from vss.model.encoding import encoding_of
from vss.model.errors import InputError


def data_name(meta: Blob) -> str:
    """The name of the file with the samples. It is looked for beside the metadata, and nowhere else."""
    named = _metadata(meta)["global"]["core:dataset"].value
    if isinstance(named, str):
        return printable(re.split(r"[/\\]", named)[-1], 255)
    return meta.name.rpartition(".")[0] + ".sigmf-data"


def open_sigmf(meta: Blob, data: Blob, findings: Findings) -> Container:
    root = _metadata(meta)
    settings, captures = root["global"], root["captures"].each()
    datatype, channels, sample_bytes = _sample_format(meta, settings)
    info, samples = dtype_info(datatype), Joined([*sample_parts(meta, data)], data.name)
    count, rest = divmod(samples.size, sample_bytes)
    if rest:
        findings.doubt(f"{data.name} ends {rest} bytes into a sample: it is cut off, or core:datatype is wrong.")
    shape = (count, channels, 2 if info["is_complex"] else 1)
    container = Container(f"SigMF recording ({datatype})", stream=True, axes=("sample", "receiver", "iq"))
    container.arrays[""] = StoredArray(samples, 0, info["component_dtype"], shape)
    editor = functools.partial(_edited, meta=meta, array=container.arrays[""])
    container.write_back[""] = WriteBack(editor, needs_its_folder=True, metadata=functools.partial(_checksummed, meta))
    if settings["core:sample_rate"]:
        container.radar = RadarFields(sample_rate=settings["core:sample_rate"].number())
    centres = [capture["core:frequency"].number() for capture in captures if capture["core:frequency"]]
    if centres and centres[0] >= 1e3:
        container.centre_frequency = centres[0]
    if len(set(centres)) > 1:
        findings.doubt(f"{meta.name} changes its frequency between captures, and the first is used.")
    return container


def _metadata(meta: Blob) -> Node:
    return Node(meta.name, parsed(meta, parse_json))


def _sample_format(meta: Blob, settings: Node) -> tuple[str, int, int]:
    """The datatype, the channels, and the bytes of one sample of them all."""
    datatype = str(settings["core:datatype"].value).strip().lower()
    if not re.fullmatch(r"[cr]((f64|f32|[iu]32|[iu]16)_[lb]e|[iu]8(_[lb]e)?)", datatype):
        raise InputError(
            f"{meta.name} has the core:datatype {printable(datatype)}: SigMF's are like cf32_le or ri16_be."
        )
    channels = settings["core:num_channels"].whole() if settings["core:num_channels"] else 1
    if not 1 <= channels <= MAX_CHANNELS:
        raise InputError(f"{meta.name} has {channels} channels, but vss reads 1 to {MAX_CHANNELS}: mend the file.")
    return datatype, channels, dtype_info(datatype)["sample_size"] * channels


def sample_parts(meta: Blob, data: Blob) -> list[Part]:
    """The data between its headers. The captures count from the file's `first` sample, though some start at 0."""
    root = _metadata(meta)
    settings, captures = root["global"], root["captures"].each()
    sample_bytes = _sample_format(meta, settings)[2]
    first, trailing = (settings[key].whole_or_none() or 0 for key in ("core:offset", "core:trailing_bytes"))
    headers = sorted(
        (capture["core:sample_start"].whole_or_none() or 0, capture["core:header_bytes"].whole())
        for capture in captures
        if capture["core:header_bytes"]
    )
    parts: list[Part] = []
    is_absolute = all((capture["core:sample_start"].whole_or_none() or 0) >= first for capture in captures)
    position, taken = 0, first if is_absolute else 0
    for start, header in headers:
        parts.append(Part(data, position, (start - taken) * sample_bytes))
        position, taken = position + parts[-1].size + header, start
    return [*parts, Part(data, position, data.size - trailing - position)]


@contextmanager
def _edited(path: Path, meta: Blob, array: LazyArray) -> Iterator[Lender]:
    parts = [part for part in sample_parts(meta, FileBlob(path, path.name)) if part.size]
    if len(parts) == 1:
        yield lambda: np.memmap(path, array.dtype, "r+", parts[0].start, array.shape)
        return
    joined = path.with_name("samples")
    with joined.open("wb") as file:
        file.writelines(Joined([*parts], path.name).blocks())
    yield lambda: np.memmap(joined, array.dtype, "r+", 0, array.shape)
    with joined.open("rb") as samples, path.open("r+b") as file:
        for part in parts:
            file.seek(part.start)
            file.writelines(samples.read(min(2**22, part.size - done)) for done in range(0, part.size, 2**22))
    joined.unlink()


def _checksummed(meta: Blob, data: Path) -> bytes:
    """SigMF's readers refuse samples that fail the metadata's checksum."""
    text, stated = meta.head(meta.size), _metadata(meta)["global"]["core:sha512"].value
    if not stated or not isinstance(stated, str):
        return text
    with data.open("rb") as file:
        digest = hashlib.file_digest(file, "sha512").hexdigest()
    return text.replace(stated.encode(encoding := encoding_of(text)), digest.encode(encoding))
