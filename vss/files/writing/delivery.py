"""The one file in which a cleaned recording is handed back: in its own format, or else as a vss results file."""

import functools
import io
import math
import shutil
import tarfile
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path

from vss.files.formats.archives import tar_members, zip_members
from vss.files.formats.arrays import ArraySource
from vss.files.formats.blob import Blob, FileBlob, Part
from vss.files.formats.ti.cascade import CascadeSource
from vss.files.formats.ti.saved_words import SavedWords
from vss.files.formats.ti.source import TiSource
from vss.files.formats.write_back import WriteBack
from vss.files.recording import Recording
from vss.files.writing.output import check_output
from vss.files.writing.patching import Patcher
from vss.files.writing.series import Channels, Write, capture_writer, series_writer

_BLOCK_BYTES = 2**22
_GROWTH_BYTES = 24  # of a number that is spelled in full, or unpacked and packed again
_Pack = Callable[[Path, Mapping[str, Blob | bytes]], None]
_CHANGED = "changed only where interference was removed."


@dataclass(frozen=True)
class Delivery:
    """`about` says what the file is, and `room` how many bytes it takes on the way. `writer` takes the file's path."""

    suffix: str
    about: str
    room: int
    writer: Callable[[Path], AbstractContextManager[Write]]
    is_own_format: bool = True


def delivery_for(recording: Recording, channels: Channels, method: str) -> Delivery:
    if is_capture(recording):
        return _of_capture(recording)
    if own := _of_array(recording):
        return own
    samples = recording.frames * recording.receivers * recording.transmitters * math.prod(recording.shape)
    about = (
        f"This {recording.description.format} cannot be written back as it is. You get a NumPy .npz instead, whose "
        "array “cleaned” is shaped (frames, transmitters, receivers, ramps, samples)."
    )
    writer = functools.partial(series_writer, recording=recording, channels=channels, method=method)
    return Delivery(".npz", about, 3 * 16 * samples, writer, is_own_format=False)


def own_suffix(recording: Recording) -> str | None:
    """What an output's name ends in to get the recording's own format. A .npz or a .csv always gets the results."""
    if is_capture(recording):
        return ".bin"
    own = _of_array(recording)
    return own.suffix.lower() if own and own.suffix.lower() not in (".npz", ".csv") else None


@contextmanager
def own_format_writer(path: Path, recording: Recording) -> Iterator[Write]:
    """For a `path` with the `own_suffix`. The file appears only if the block ends well."""
    if is_capture(recording) or (own := _of_array(recording)) is None:
        with capture_writer(path, recording) as write:
            yield write
        return
    target = check_output(path, recording.inputs)
    with tempfile.TemporaryDirectory(prefix=".vss-", dir=target.parent) as folder:
        with own.writer(draft := Path(folder, f"cleaned{own.suffix}")) as write:
            yield write
        draft.replace(target)


def is_capture(recording: Recording) -> bool:
    return isinstance(recording.source, TiSource | CascadeSource)


def _of_capture(recording: Recording) -> Delivery:
    source, size = recording.source, sum(path.stat().st_size for path in recording.inputs if path.is_file())
    if isinstance(source, TiSource) and len(source.stream.parts) == 1:
        in_an_array = isinstance(source.stream.parts[0], SavedWords)
        about = f"You get the capture in its own layout, {_CHANGED}"
        if in_an_array:
            about = "The array holds a capture card's words. You get them as a plain .bin, in the same layout."
        return Delivery(".bin", about, size, lambda path: capture_writer(path, recording), not in_an_array)
    about = f"You get a zip of the capture's files in their own layout, {_CHANGED}"
    return Delivery(".zip", about, 2 * size, functools.partial(_zipped_capture, recording))


@contextmanager
def _zipped_capture(recording: Recording, path: Path) -> Iterator[Write]:
    folder = path.with_suffix("")
    folder.mkdir()
    with capture_writer(folder / "cleaned.bin", recording) as write:
        yield write
    settings = [one for one in recording.inputs if one.name in recording.configuration_files]
    _pack(path, {one.name: FileBlob(one, one.name) for one in (*sorted(folder.glob("*.bin")), *settings)})
    shutil.rmtree(folder)


def _of_array(recording: Recording) -> Delivery | None:
    source = recording.source
    if not isinstance(source, ArraySource) or (plan := source.write_back) is None:
        return None
    names = recording.sample_files[bool(plan.metadata) :]
    files = {_inside(path, recording): FileBlob(path, path.name) for path in recording.inputs if path.is_file()}
    file = next((blob for blob in files.values() if blob.name == names[0]), None)
    members: Mapping[str, Blob] = files
    pack: _Pack | None = _pack
    if plan.member:
        if file is None:
            return None
        members, suffix, places = zip_members(file), ".npz", [plan.member]
    elif file is None and (archive := next(filter(_is_archive, files.values()), None)):
        if archive.head(2) == b"PK":
            members, suffix = zip_members(archive), ".zip"
        else:
            members, suffix = tar_members(archive), ".sigmf" if plan.metadata else ".tar"
            pack = functools.partial(_pack_like, archive.path)
        places = _places(members, names)
    else:
        suffix = ".zip" if plan.needs_its_folder or names[1:] else Path(names[0]).suffix or ".bin"
        places = _places(files, names) if names[1:] else [place for place, blob in files.items() if blob is file]
        if suffix != ".zip":
            members, pack = {place: files[place] for place in places}, None
    if len(places) != len(names):
        return None
    about = f"You get it in its own format{', zipped' * (suffix == '.zip')}, {_CHANGED}"
    room = (1 + bool(pack)) * sum(member.size for member in members.values())
    room += plan.may_grow * _GROWTH_BYTES * math.prod(source.array.shape) * (1 + (source.array.dtype.kind == "c"))
    return Delivery(suffix, about, room, functools.partial(_patched, recording, plan, members, places, pack))


def _places(members: Mapping[str, Blob], names: Sequence[str]) -> list[str]:
    return [place for name in names for place, one in members.items() if one.name == name and "__MACOSX" not in place]


def _is_archive(file: Blob) -> bool:
    return file.head(512).startswith(b"PK\x03\x04") or file.head(512).startswith(b"ustar", 257)


def _inside(path: Path, recording: Recording) -> str:
    """Its place in what was dropped."""
    roots = [root for root in getattr(recording.request, "paths", ()) if root in path.parents]
    return path.relative_to(roots[0]).as_posix() if roots else path.name


@contextmanager
def _patched(
    recording: Recording,
    plan: WriteBack,
    members: Mapping[str, Blob],
    places: list[str],
    pack: _Pack | None,
    path: Path,
) -> Iterator[Write]:
    draft = path.with_name("draft")
    with draft.open("wb") as copy:
        copy.writelines(block for place in places for block in members[place].blocks())
    with plan.editor(draft) as array:
        patcher = Patcher(recording, array, plan.limits)
        yield patcher.write
    if patcher.clipped:
        warnings.warn(f"{patcher.clipped:,} cleaned values lay past the array's range, and were clipped.", stacklevel=1)
    if pack is None:
        draft.replace(path)
        return
    packed: dict[str, Blob | bytes] = {**members}
    start, whole = 0, FileBlob(draft, draft.name)
    for place in places:  # split as it was
        size = whole.size - start if place == places[-1] else members[place].size
        packed[place], start = Part(whole, start, size), start + size
    if plan.metadata:
        packed[_places(members, recording.sample_files[:1])[0]] = plan.metadata(draft)
    pack(path, packed)
    draft.unlink()


def _pack_like(original: Path, path: Path, members: Mapping[str, Blob | bytes]) -> None:
    """A tar with the entries of the `original`, in their order."""
    with tarfile.open(original, "r:") as old, tarfile.open(path, "w") as new:
        for entry in old:
            if (member := members.get(entry.name)) is None:
                new.addfile(entry)
                continue
            entry.size = len(member) if isinstance(member, bytes) else member.size
            entry.pax_headers = {key: value for key, value in entry.pax_headers.items() if key != "size"}
            with io.BytesIO(member) if isinstance(member, bytes) else member.open() as content:
                new.addfile(entry, content)


def _pack(path: Path, members: Mapping[str, Blob | bytes]) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        for name, member in members.items():
            if isinstance(member, bytes):
                archive.writestr(name, member)
                continue
            with member.open() as content, archive.open(name, "w", force_zip64=True) as packed:
                shutil.copyfileobj(content, packed, _BLOCK_BYTES)
