"""What kind of file this is, by its content. Files that hold no raw samples are refused here, by name."""

import re
from enum import Enum, auto
from pathlib import PurePosixPath

from vss.files.formats import text
from vss.files.formats.blob import Blob
from vss.model.errors import InputError

_HEAD_BYTES = 2**16
_UART_MAGIC = bytes([2, 1, 4, 3, 6, 5, 8, 7])
_STREAM_HEADERS = (bytes.fromhex("dc0ada0c dc0ada0c"), bytes.fromhex("dc0adc0a da0cda0c"))  # reordered, and not
RAW_SUFFIXES = (".bin", ".raw", ".dat")
_FOREIGN = {
    (b"\x89PNG\r\n", b"GIF87a", b"GIF89a"): "a picture, not samples: give the recording that it was made from",
    (b"%PDF-",): "a PDF document, not samples: give a recording",
    (b"Rar!\x1a\x07", b"7z\xbc\xaf\x27\x1c", b"\xfd7zXZ\x00"): "an archive that vss does not open: unpack it first",
    (b"\xd0\xcf\x11\xe0\xa1\xb1",): "an Office document: save the sheet as CSV",
    (b"\x7fELF",): "a program, not a recording: give the file that the capture card wrote",
    (b"\xd4\xc3\xb2\xa1", b"\x0a\x0d\x0d\x0a"): "a network trace: extract the samples from its packets first",
    (b"#ROSBAG", b"\x89MCAP"): "a ROS recording: export the samples as .npy",
}
# Short signatures that raw samples could start with by chance.
_FOREIGN_UNLESS_RAW = {
    (b"\x1f\x8b\x08", b"BZh"): "compressed in a way that vss does not open: unpack it first, or use zip",
    (b"\xff\xd8\xff",): "a picture, not samples: give the recording that it was made from",
    (b"RIFF", b"fLaC", b"OggS", b"ID3"): "a sound or video file that vss does not open: save its samples as WAV",
}


class Kind(Enum):
    RAW = auto()
    NPY = auto()
    ZIP = auto()
    TAR = auto()
    MATLAB = auto()
    HDF5 = auto()
    WAV = auto()
    SIGMF_META = auto()
    SIGMF_DATA = auto()
    TABLE = auto()
    TI_CFG = auto()
    TI_LOG = auto()
    TI_JSON = auto()
    TI_XML = auto()
    TI_SCRIPT = auto()
    INFINEON_CONFIG = auto()
    RECORDER_JSON = auto()
    RECORDER_LOG = auto()
    OTHER_SETTINGS = auto()


_SCRIPT = r"\bar1\s*\.\s*profileconfig(_mult)?\s*\("
_TEXT_MARKERS = (
    (Kind.SIGMF_META, r'"\s*core:datatype\s*"'),
    (Kind.TI_JSON, r'"\s*mmwavedevices\s*"'),
    (Kind.INFINEON_CONFIG, r'"\s*(device_config|fmcw_single_shape|num_samples_per_chirp)\s*"'),
    (Kind.RECORDER_JSON, r'"\s*dca1000config\s*"'),
    (Kind.TI_XML, r"<(\w+:)?apiname_"),
    (Kind.TI_LOG, r"\bapi: ?\w+ ?,"),
    (Kind.TI_SCRIPT, _SCRIPT),
    (Kind.RECORDER_LOG, r"start record configuration|number of zero filled"),
    (Kind.TI_CFG, r"(?m)^[ \t]*(\S+:/>)?(profilecfg|channelcfg|framecfg|chirpcomncfg|dfedataoutputmode)\b"),
    (Kind.OTHER_SETTINGS, r"\A\s*(<|\{|\[\s*\{)|\bar1\.\w+\("),
)


def suffix_of(blob: Blob) -> str:
    return PurePosixPath(blob.name).suffix.lower()


def sniff(blob: Blob) -> Kind:
    """The file's kind, or an `InputError` that says what it is instead."""
    name, suffix, head = blob.name, suffix_of(blob), blob.head(_HEAD_BYTES)
    if not head:
        raise InputError(f"{name} is empty (0 bytes), so it holds not even one frame: record or copy it again.")
    if head.startswith(b"version https://git-lfs"):
        size = re.search(rb"size \d+", head)
        raise InputError(
            f"{name} is a Git LFS pointer, a placeholder for the real file ({size[0].decode() if size else 'no size'}"
            "): run `git lfs pull`, or download the file itself."
        )
    if kind := _by_signature(head):
        return kind
    if suffix == ".sigmf-data":
        return Kind.SIGMF_DATA
    _refuse_by_name(blob, head)
    # Small 16-bit samples can pass for UTF-16.
    if text.is_text(head) and (suffix != ".bin" or b"\0" not in head):
        words = text.decode(head).lower()
        if suffix == ".lua":  # its comments may quote any other format
            return Kind.TI_SCRIPT if re.search(_SCRIPT, text.decode(blob.head(2**20)).lower()) else Kind.OTHER_SETTINGS
        other = Kind.SIGMF_META if suffix == ".sigmf-meta" else Kind.TABLE
        return next((kind for kind, marker in _TEXT_MARKERS if re.search(marker, words)), other)
    if suffix == ".mat":
        return Kind.MATLAB
    if suffix in (".npy", ".npz", ".zip", ".h5", ".hdf5", ".sigmf", ".sigmf-meta", ".csv", ".json", ".xml", ".cfg"):
        raise InputError(f"{name} is named like a {suffix} file but is none, or is damaged: copy or save it again.")
    return Kind.RAW


def pickle_refusal(name: str) -> InputError:
    return InputError(
        f"{name} holds pickled Python objects, and loading a pickle could run code: "
        "save a plain numeric array with numpy.save."
    )


def _by_signature(head: bytes) -> Kind | None:
    if head.startswith(b"\x93NUMPY"):
        return Kind.NPY
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return Kind.ZIP
    if any(head.startswith(b"\x89HDF\r\n\x1a\n", offset) for offset in (0, 512, 1024, 2048, 4096)):
        return Kind.HDF5
    if head.startswith((b"RIFF", b"RIFX", b"RF64")) and head.startswith(b"WAVE", 8):
        return Kind.WAV
    if head.startswith(b"MATLAB "):
        return Kind.MATLAB if head[124:128] in (b"\0\1IM", b"\1\0MI") else None
    return Kind.TAR if head.startswith(b"ustar", 257) else None


def _refuse_by_name(blob: Blob, head: bytes) -> None:
    name, suffix = blob.name, suffix_of(blob)
    starts_like_pickle = head[:1] == b"\x80" and head[1:2] in b"\2\3\4\5"
    if suffix in (".pkl", ".pickle") or (starts_like_pickle and blob.read(blob.size - 1, 1) == b"."):
        raise pickle_refusal(name)
    if head.startswith((b"MSTR", b"RPRC")):
        raise InputError(
            f"{name} is a TI firmware image, the program that is flashed to the radar, and no recording: "
            "give the .bin that the capture card wrote."
        )
    if _UART_MAGIC in head:
        raise InputError(
            f"{name} is the UART stream of TI's demo: results that the chip has computed already, and no raw ADC "
            "samples. Record those with a capture card such as the DCA1000."
        )
    if any(header in head for header in _STREAM_HEADERS):
        raise InputError(
            f"{name} has the demo's LVDS stream headers between its ramps, which vss does not read: record with "
            "`lvdsStreamCfg -1 0 1 0`, or save the samples as .npy."
        )
    for signatures, what in (_FOREIGN | ({} if suffix in RAW_SUFFIXES else _FOREIGN_UNLESS_RAW)).items():
        if head.startswith(signatures):
            raise InputError(f"{name} is {what}.")
