"""The stream of the xWRLx432 (RDIF): four 12-bit samples in four words, three bits of each in every word."""

from dataclasses import replace

import numpy as np

from vss.files.configs.setup import Setup
from vss.files.findings import Findings
from vss.files.formats import plain
from vss.files.formats.blob import Blob
from vss.files.formats.stored import Container
from vss.files.keywords import Options

_GROUP_BYTES = 8


class _Gathered(Blob):
    """The samples as int16."""

    def __init__(self, words: Blob, start: int) -> None:
        super().__init__(words.name, max(words.size - start, 0) // _GROUP_BYTES * _GROUP_BYTES)
        self._words, self._start = words, start

    def _read(self, offset: int, count: int) -> bytes:
        before = offset % _GROUP_BYTES
        data = self._words.read(self._start + offset - before, count + before + -(count + before) % _GROUP_BYTES)
        words = np.frombuffer(data, "<u2").reshape(-1, 4)
        samples = np.zeros_like(words)
        for sample, bit in np.ndindex(4, 12):
            samples[:, sample] |= (words[:, bit % 4] >> (9 - 3 * sample + bit // 4) & 1) << bit + 4
        return (samples.view(np.int16) >> 4).astype("<i2").tobytes()[before : before + count]


def fits(words: Blob) -> bool:
    """Whether only 12 bits of each word are used. A file that TI's tools have sorted already has signs on top."""
    head = np.frombuffer(words.head(min(words.size, 2**16) // 2 * 2), "<u2")
    return bool(head.any() and head.max() < 2**12)


def open_rdif(words: Blob, setup: Setup, options: Options, findings: Findings) -> tuple[Container, Options]:
    """The capture as one array, and the options that are left to apply to it."""
    findings.note("layout", "RDIF", "configuration", "12-bit samples, spread over the words")
    as_array = replace(options, layout="int16", axes=("ramp", "sample", "receiver"), offset=None, bits=None)
    container, options = plain.open_plain(_Gathered(words, options.offset or 0), setup, as_array, own := Findings())
    findings.doubts += own.doubts
    return replace(container, format="TI raw capture (RDIF)", write_back={}), options
