"""The members of zip and tar archives, read in place. Nothing is extracted, so no member's path is ever followed."""

import struct
import tarfile
import zipfile
import zlib

from vss.files.findings import printable
from vss.files.formats.blob import Blob, Inflated, Part, check_unpacked_size
from vss.model.errors import InputError

MAX_MEMBERS = 4096
_CHECKSUM_UP_TO = 2**25
_LOCAL_HEADER = struct.Struct("<4s22xHH")


def zip_members(archive: Blob) -> dict[str, Blob]:
    """The files in a zip, by their paths in it."""
    try:
        with archive.open() as file, zipfile.ZipFile(file) as opened:
            entries = [entry for entry in opened.infolist() if entry.filename and not entry.is_dir()]
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError, struct.error, OverflowError) as error:
        raise InputError(f"{archive.name} is a cut-off or damaged zip ({error}): copy or save it again.") from error
    _check_count(archive, len(entries))
    check_unpacked_size(archive.name, sum(entry.file_size for entry in entries if entry.compress_type))
    members, budget = {}, _CHECKSUM_UP_TO
    for entry in entries:
        path = entry.filename.replace("\\", "/")
        member = members[path] = _zip_member(archive, entry, printable(path.rpartition("/")[2], 255))
        if member.size <= budget:
            budget -= member.size
            if zlib.crc32(member.read(0, member.size)) != entry.CRC:
                raise InputError(f"{member.name} in {archive.name} fails its checksum: copy or save the file again.")
    return members


def tar_members(archive: Blob) -> dict[str, Blob]:
    """The plain files in an uncompressed tar, by their paths in it. Links are left out."""
    members: dict[str, Blob] = {}
    try:
        with archive.open() as file, tarfile.open(fileobj=file, mode="r:") as opened:
            for count, entry in enumerate(opened, 1):
                _check_count(archive, count)
                if entry.isreg() and not entry.issparse():
                    name = printable(entry.name.rpartition("/")[2], 255)
                    members[entry.name] = Part(archive, entry.offset_data, entry.size, name)
    except (tarfile.TarError, OSError, OverflowError, RecursionError) as error:
        raise InputError(f"{archive.name} is a cut-off or damaged tar ({error}): copy or save it again.") from error
    return members


def _zip_member(archive: Blob, entry: zipfile.ZipInfo, name: str) -> Blob:
    if entry.flag_bits & 1 or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{name} in {archive.name} is encrypted or packed in an unusual way: unpack the zip first.")
    signature, name_bytes, extra_bytes = _LOCAL_HEADER.unpack(archive.read(entry.header_offset, _LOCAL_HEADER.size))
    if signature != b"PK\x03\x04":
        raise InputError(f"{archive.name} is a damaged zip: copy or save it again.")
    start = entry.header_offset + _LOCAL_HEADER.size + name_bytes + extra_bytes
    packed = Part(archive, start, entry.compress_size, name)
    return packed if entry.compress_type == zipfile.ZIP_STORED else Inflated(packed, entry.file_size, name)


def _check_count(archive: Blob, count: int) -> None:
    if count > MAX_MEMBERS:
        raise InputError(f"{archive.name} holds over {MAX_MEMBERS} files: pack one recording alone.")
