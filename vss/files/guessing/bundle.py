"""Sorting the files that a user gives: which hold the samples, and which describe them."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath

from vss.files.configs.reading import READERS, RECORDER_KINDS, read_setup
from vss.files.findings import Findings, printable
from vss.files.formats.archives import MAX_MEMBERS, tar_members, zip_members
from vss.files.formats.blob import Blob, FileBlob
from vss.files.formats.ti import cascade
from vss.files.guessing.sniff import RAW_SUFFIXES, Kind, pickle_refusal, sniff, suffix_of
from vss.model.errors import InputError

_PART = re.compile(r"(?i)(.*?)(_raw)?_(\d{1,6})\.bin")
_BESIDE = ("_logfile.txt", "_raw_logfile.csv", ".cfg", ".mmwave.json", ".xml", ".lua")
_NEVER_READ = (".png", ".jpg", ".pdf", ".svg", ".html")
_OUTRANK_TABLES = (*RAW_SUFFIXES, ".npy", ".npz", ".mat", ".h5", ".hdf5")
_DEEPEST = 4


@dataclass(eq=False)
class Item:
    """A file in a `folder`, on disk or in an archive. It was `named` by the user, or else came with a folder."""

    blob: Blob
    folder: str
    named: bool
    path: Path  # its own, or its archive's

    @cached_property
    def kind(self) -> Kind:
        return sniff(self.blob)

    @property
    def name(self) -> str:
        return self.blob.name


@dataclass
class Bundle:
    """`data` is one file, the parts of a split capture in order, a cascade's files, or SigMF's metadata and samples."""

    data: list[Item] = field(default_factory=list)
    configs: list[Item] = field(default_factory=list)
    first_part: int = 0
    is_cascade: bool = False
    paths: tuple[Path, ...] = ()


def gather(paths: Sequence[Path], configs: Sequence[Path], findings: Findings) -> Bundle:
    items = [item for path in dict.fromkeys(paths) for item in _expand(path)]
    given = [_file(path, named=True) for path in dict.fromkeys(configs)]
    usable, refusals = [], []
    for item in items:
        try:
            if item.kind is not Kind.RAW or item.named or suffix_of(item.blob) in RAW_SUFFIXES:
                usable.append(item)
        except InputError as error:
            refusals.append((item, error))
    bundle = Bundle()
    bundle.data = _recording(usable, items, bundle, findings)
    for item, refusal in refusals:
        if item.named or (not bundle.data and suffix_of(item.blob) not in (".png", ".jpg", ".pdf")):
            if not bundle.data:
                raise refusal
            findings.doubt(f"Left out: {refusal}")
    bundle.configs = _configurations(bundle.data, usable, given, findings)
    if not bundle.data and not bundle.configs:
        unknown = next((item for item in usable if item.named), None)
        if unknown is None:
            raise InputError(f"{printable(paths[0].name)} holds no recording that vss reads: give the file itself.")
        bundle.configs = [unknown]  # reading it will say what it is not
    bundle.paths = tuple(dict.fromkeys([item.path for item in (*bundle.data, *bundle.configs, *items)]))
    bundle.paths += tuple(path for path in dict.fromkeys(paths) if os.path.isdir(path))
    return bundle


def input_joined_by(target: Path, inputs: Sequence[Path]) -> Path | None:
    """The one of the `inputs` that would be read otherwise, or not at all, once the file `target` exists."""
    name, suffix = target.name.lower(), target.suffix.lower()
    files = [path for path in inputs if path.is_file()]
    has_own_name = any(path.name.lower() == "radar.npy" or path.suffix == ".sigmf-meta" for path in files)
    is_outranked = suffix in (".csv", ".tsv") and any(path.suffix.lower() in _OUTRANK_TABLES for path in files)
    is_heeded = not (
        suffix in _NEVER_READ or name.startswith(".") or is_outranked or (has_own_name and suffix != ".cfg")
    )
    in_cascade = sum(bool(cascade.FILE_NAME.fullmatch(path.name)) for path in files) > 1
    for path in inputs:
        if path.is_dir():
            if is_heeded and path.resolve() in target.parents:
                return path
        elif path.parent.resolve() == target.parent:
            stem = _stem(path.name).lower()
            is_own_setting = path.suffix.lower() in RAW_SUFFIXES and name in [stem + ending for ending in _BESIDE]
            is_part = re.fullmatch(rf"{re.escape(stem)}_raw_\d+\.bin", name) and re.search(r"(?i)_raw_\d+\.", path.name)
            if is_own_setting or is_part or (is_heeded and cascade.FILE_NAME.fullmatch(path.name) and in_cascade):
                return path
    return None


def _stem(name: str) -> str:
    return re.sub(r"(?i)(_raw_\d+)?\.\w+$", "", name)


def _file(path: Path, *, named: bool) -> Item:
    try:
        if not path.is_file():
            what = "is no plain file" if path.exists() else "does not exist"
            raise InputError(f"{printable(path, 300)} {what}: check the path.")
        return Item(FileBlob(path, printable(path.name, 255)), str(path.parent), named, path)
    except OSError as error:
        raise InputError(f"{printable(path, 300)} cannot be read ({error.strerror}): check the path.") from error


def _expand(path: Path) -> Iterator[Item]:
    if os.path.isdir(path):
        yield from (_file(inside, named=False) for inside in _walk(path))
        return
    item = _file(path, named=True)
    head = item.blob.head(512)
    is_zip = head.startswith((b"PK\x03\x04", b"PK\x05\x06"))
    if not is_zip and not head.startswith(b"ustar", 257):
        yield item
        return
    members = zip_members(item.blob) if is_zip else tar_members(item.blob)
    if is_zip and members and all(name.endswith(".npy") for name in members) and suffix_of(item.blob) != ".zip":
        yield item
        return
    if any(name.endswith("data.pkl") for name in members):
        raise pickle_refusal(item.name)
    if "[Content_Types].xml" in members or "mimetype" in members:
        raise InputError(f"{item.name} is a spreadsheet or another office document: save the sheet as CSV.")
    for name, member in members.items():
        if "__MACOSX" not in name and not member.name.startswith("."):
            yield Item(member, f"{path}/{PurePosixPath(name).parent}", False, path)


def _walk(top: Path) -> list[Path]:
    found: list[Path] = []
    for count, (folder, subfolders, names) in enumerate(os.walk(top)):
        deeper = len(Path(folder).relative_to(top).parts) < _DEEPEST
        subfolders[:] = sorted(name for name in subfolders if deeper and not name.startswith((".", "__")))
        found += [Path(folder, name) for name in sorted(names) if name[0] != "." and os.path.isfile(Path(folder, name))]
        if len(found) + count > MAX_MEMBERS:
            raise InputError(f"{printable(top.name)} holds over {MAX_MEMBERS} files: give one recording alone.")
    return found


def _neighbours(item: Item, items: Sequence[Item], pattern: str) -> list[Item]:
    """The files beside `item` whose names match: those that were given, and others on disk."""
    wanted = re.compile(pattern, re.IGNORECASE)
    found = {other.name: other for other in items if other.folder == item.folder and wanted.fullmatch(other.name)}
    found |= {other.name: other for other in items if other.named and wanted.fullmatch(other.name)}
    if isinstance(item.blob, FileBlob) and os.access(item.path.parent, os.R_OK):
        for path in sorted(item.path.parent.iterdir()):
            if path.name not in found and wanted.fullmatch(path.name) and os.path.isfile(path):
                found[path.name] = _file(path, named=False)
    return list(found.values())


def _recording(usable: list[Item], items: list[Item], bundle: Bundle, findings: Findings) -> list[Item]:
    data = [item for item in usable if item.kind not in (*READERS, Kind.OTHER_SETTINGS)]
    for preferred in (
        [item for item in data if item.kind is Kind.SIGMF_META],
        [item for item in data if item.name.lower() == "radar.npy"],
        [item for item in data if item.kind not in (Kind.TABLE, Kind.WAV)],
        [item for item in data if item.kind is Kind.WAV and item.named],
        [item for item in data if suffix_of(item.blob) in (".csv", ".tsv") or item.named],
        [item for item in data if item.kind is Kind.WAV],
    ):
        if preferred:
            break
    data = preferred or [item for item in data if suffix_of(item.blob) in (".txt", ".dat")]
    if not data:
        return []
    if chosen := _cascade(data, items):
        bundle.is_cascade = True
    else:
        chosen = _split_parts(data, items, bundle, findings) if data[0].kind is Kind.RAW else data[:1]
    # Studio leaves the packets that it received beside the file that it made of them.
    if others := [item for item in data if item not in chosen and not _is_twin(item, chosen)]:
        names = ", ".join(item.name for item in (chosen[0], *others[:5])) + ", …" * (len(others) > 5)
        raise InputError(f"There are {len(others) + 1} recordings here ({names}): give one at a time.")
    if chosen[0].kind in (Kind.SIGMF_META, Kind.SIGMF_DATA):
        chosen = _sigmf_pair(chosen[0], items)
    for item in usable:
        if item.named and item not in chosen and item.kind not in READERS and item.name.lower() != "meta.json":
            findings.note("left out", item.name, "assumed", "neither this recording nor its configuration")
    return chosen


def _cascade(data: list[Item], items: list[Item]) -> list[Item]:
    """The files of a cascade board, its data first, if several of them were given. One alone is a plain capture."""
    names = {item: name for item in data if (name := cascade.FILE_NAME.fullmatch(item.name))}
    first = next((item for item, name in names.items() if name["kind"].lower() == "data"), None)
    if first is None or len(names) < 2:
        return []
    pattern = rf"{re.escape(names[first]['prefix'])}({'|'.join(cascade.CHIPS)})_\d{{4}}_"
    same_folder = [item for item in names if item.folder == first.folder or item.named]
    own = [item for item in same_folder if re.fullmatch(pattern + r"data\.bin", item.name, re.IGNORECASE)]
    return own + _neighbours(first, items, pattern + r"idx\.bin")


def _is_twin(item: Item, chosen: list[Item]) -> bool:
    part = _PART.fullmatch(item.name)
    return bool(part and part[2] and f"{part[1]}.bin" == chosen[0].name)


def _split_parts(data: list[Item], items: list[Item], bundle: Bundle, findings: Findings) -> list[Item]:
    """name_Raw_0.bin and the parts after it; name_0.bin and those after it only if they were given together."""
    first = min(data, key=lambda item: (item.kind is not Kind.RAW, len(item.name), item.name))
    if not (part := _PART.fullmatch(first.name)) or not (part[2] or int(part[3]) == 0):
        return [first]
    pattern = re.escape(part[1] + (part[2] or "")) + r"_\d{1,6}\.bin"
    family = _neighbours(first, items, pattern) if part[2] else [one for one in data if re.fullmatch(pattern, one.name)]
    numbered = {int(item.name[:-4].rpartition("_")[2]): item for item in [first, *family]}
    bundle.first_part = min(numbered)
    if gaps := [number for number in range(bundle.first_part, max(numbered)) if number not in numbered]:
        raise InputError(f"Part {gaps[0]} of the split capture {first.name} is missing: put all its parts together.")
    if len(numbered) > 1:
        findings.note("split capture", f"{len(numbered)} parts, joined in the order of their numbers", "file")
        if not part[2]:
            findings.doubt(f"{first.name} and the files numbered after it are read as parts of one recording.")
    return [numbered[number] for number in sorted(numbered)]


def _sigmf_pair(item: Item, items: list[Item]) -> list[Item]:
    from vss.files.formats.sigmf_files import data_name  # the sigmf package is slow to import

    is_meta = item.kind is Kind.SIGMF_META
    wanted = data_name(item.blob) if is_meta else item.name.rpartition(".")[0] + ".sigmf-meta"
    if not (found := _neighbours(item, items, re.escape(wanted))):
        raise InputError(f"{item.name} is half of a SigMF recording: give {wanted} with it.")
    return [item, found[0]] if is_meta else [found[0], item]


def _configurations(data: list[Item], usable: list[Item], given: list[Item], findings: Findings) -> list[Item]:
    """Those that the user gave as such; else those that came along; else those that are named after the recording."""
    found = [item for item in usable if item.kind in READERS]
    if data:
        first = data[0]
        stem = _stem(first.name)
        pattern = "config.json" if first.name.lower() == "radar.npy" else None
        if first.kind is Kind.RAW:
            pattern = f"{re.escape(stem)}({'|'.join(map(re.escape, _BESIDE))})"
        own = [item for item in _neighbours(first, usable, pattern) if _is_configuration(item)] if pattern else []
        nearby = [item for item in found if item.folder == first.folder]
        chosen: list[Item] = []
        tiers = [given, [item for item in found if item.named], own, nearby, found]
        tiers[1:] = [_without_idle_scripts(tier, found + own, findings) for tier in tiers[1:]]
        for group in (set(Kind) - set(RECORDER_KINDS), *({kind} for kind in RECORDER_KINDS)):
            kinds = ([item for item in tier if item.kind in group] for tier in tiers)
            chosen += next((tier for tier in kinds if tier), [])
        if not any(item.kind not in RECORDER_KINDS for item in chosen):
            for item in usable:
                if item.named and item.kind is Kind.OTHER_SETTINGS:
                    findings.doubt(f"{item.name} holds no waveform that vss reads, and is left out.")
        return chosen
    return given + (_without_idle_scripts(found, found, findings) or found)


def _without_idle_scripts(items: list[Item], known: list[Item], findings: Findings) -> list[Item]:
    """A script that merely came along counts only where it is the one description of a waveform, and can be read."""
    others = {item.name for item in known if item.kind not in RECORDER_KINDS}
    kept = [item for item in items if item.kind is not Kind.TI_SCRIPT or others == {item.name}]
    for script in [item for item in kept if item.kind is Kind.TI_SCRIPT]:
        try:
            read_setup(script.blob, script.kind)
        except InputError as refusal:
            findings.doubt(f"Left out: {refusal}")
            kept.remove(script)
    return kept


def _is_configuration(item: Item) -> bool:
    try:
        return item.kind in READERS
    except InputError:
        return False
