"""Text whose numbers hold two 16-bit samples each, the high half first, as the CTSAI-A100 writes it."""

import numpy as np

from vss.files.findings import Findings
from vss.files.formats.stored import Container
from vss.files.guessing import defects, evidence

_FORMAT = "text of packed samples"
_MOST_PADDING = 16  # numbers after the last ramp


def unpacked(name: str, values: np.ndarray, findings: Findings) -> Container | None:
    """The samples, if the `values` are such numbers. They may begin with the receiver, the samples and the ramps."""
    if np.iscomplexobj(values) or values.size < 64 or not (values.min() >= -(2**31) and 2**17 < values.max() < 2**32):
        return None
    if (values != np.rint(values)).any():
        return None
    halves = values.astype(np.int64).astype(">u4", order="C").view(">i2").astype(np.int16)
    # The low half of an ordinary number is anything, but a sample's is near zero.
    if not defects.looks_wrapped(halves[:, 1::2].view(np.uint16)) or np.median(np.abs(halves[:, ::2] + 0.5)) < 1:
        return None
    numbers, is_run = values.ravel(), 1 in values.shape
    samples, ramps = int(numbers[1]), int(numbers[2])
    if is_run and min(samples, ramps) > 0 and 0 <= len(numbers) - 3 - samples * ramps / 2 <= _MOST_PADDING:
        findings.note("samples", "two in each number", "file", "the header counts them")
        array = halves.ravel()[6:][: samples * ramps].reshape(ramps, samples)
        return Container(_FORMAT, {"": array}, axes=("ramp", "sample"))
    pairs = halves.reshape(-1, 2) if is_run else halves.reshape(len(values), -1, 2)
    is_iq = evidence.in_quadrature(evidence.tamed((pairs.reshape(-1, 2)[: 2**16] @ [1, 1j])[None]))
    findings.doubt(
        f"Each number in {name} seems to hold two 16-bit words. They are read as "
        f"{'I and Q' if is_iq else 'two real samples'}, the high half first."
    )
    axes = ("ramp", "sample")[is_run:] + ("iq",) * is_iq
    return Container(_FORMAT, {"": pairs if is_iq else pairs.reshape(*pairs.shape[:-2], -1)}, stream=is_run, axes=axes)
