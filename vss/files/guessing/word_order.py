"""Choosing a capture's layout, and the coding of its words."""

import math

import numpy as np

from vss.files.configs.setup import Setup
from vss.files.findings import Findings, OpenQuestion
from vss.files.formats.ti.layouts import LAYOUTS, Layout, WordCoding, layout_named
from vss.files.guessing import patterns
from vss.files.guessing.symmetry import GOOD_FIT, Fit
from vss.files.keywords import Options


def choose_layout(
    fits: list[Fit], setup: Setup, options: Options, findings: Findings, *, or_best: bool = False
) -> Layout:
    """The layout that was given or configured; else the only one that fits; else a question."""
    receiver = options.radar.receiver or setup.receiver
    if options.layout:
        layout = layout_named(options.layout)
        chosen = next(fit for fit in fits if fit.layout is (layout.as_real() if receiver == "real" else layout))
        findings.note("layout", chosen.layout.name, "user", chosen.layout.label)
        return _doubted_if_beaten(chosen, fits, "as given", findings)
    interleaved = _interleaved(setup, findings)
    allowed = [fit for fit in fits if _allows(fit.layout, receiver, interleaved, setup)]
    if interleaved is None and setup.lanes == setup.receivers == 2:
        interleaved = all(math.isinf(fit.misfit) for fit in allowed if not fit.layout.interleaved)
        allowed = [fit for fit in allowed if fit.layout.interleaved == interleaved]
    if interleaved is not None:
        chosen = _within_configuration(allowed, setup, findings)
        return _doubted_if_beaten(chosen, fits, f"as {setup.name} implies", findings)
    best = allowed[0]
    if (not best.possible or allowed[1].possible) and not or_best:
        raise OpenQuestion(
            "The data does not show in which order the capture's words are: give layout, or the configuration file.",
            ["layout"],
            [fit.candidate() for fit in allowed],
        )
    findings.note("layout", best.layout.name, "data", f"{best.reason}; next is {allowed[1].candidate()}")
    return best.layout


def _within_configuration(allowed: list[Fit], setup: Setup, findings: Findings) -> Fit:
    """A configuration gives the lanes, but seldom says which card and which recorder wrote the file."""
    order = list(LAYOUTS)
    by_custom = sorted(
        allowed, key=lambda fit: (setup.board not in (None, fit.layout.board), order.index(fit.layout.name))
    )
    usual = by_custom[0]
    best = min(by_custom, key=lambda fit: fit.misfit)
    is_overruled = math.isinf(usual.misfit) or (
        best.misfit < 2 * GOOD_FIT and usual.misfit > 2 * best.misfit + GOOD_FIT
    )
    chosen = best if is_overruled and math.isfinite(best.misfit) else usual
    if chosen is usual:
        findings.note("layout", chosen.layout.name, "configuration", chosen.layout.label)
    else:
        findings.note("layout", chosen.layout.name, "data", chosen.reason)
        findings.doubt(
            f"The words are read as {chosen.layout.name} ({chosen.layout.label}), since they do not fit "
            f"{usual.candidate()}, which is usual with {setup.name}. Give layout to overrule that."
        )
    return chosen


def choose_coding(words: np.ndarray, layout: Layout, setup: Setup, options: Options, findings: Findings) -> WordCoding:
    offset_binary, seen = layout.offset_binary, patterns.is_offset_binary(words)
    if not offset_binary and (setup.offset_binary or (layout.reordered and seen and setup.offset_binary is None)):
        offset_binary = True
        findings.note("words", "32768 is subtracted", "configuration" if setup.offset_binary else "data", "MSBToggle")
    if seen is not None and seen != offset_binary:
        findings.doubt(
            f"The words gather round {32768 if seen else 0}, so they are {'unsigned' if seen else 'signed'}, but "
            f"{layout.name} reads them as {'signed' if seen else 'unsigned'}: the values are wrong. Check layout."
        )
    counts = WordCoding(offset_binary).counts(words)
    stated, likely = options.bits or setup.bits, patterns.unextended_bits(counts)
    bits = stated or likely or 16
    if bits != 16:
        findings.note("bits", bits, "user" if options.bits else "configuration" if stated else "data")
    if likely and likely != stated:
        action = f"They are read with {bits} bits, as stated" if stated else "They are read as such"
        findings.doubt(f"The words look like signed {likely}-bit values stored as unsigned. {action}; see bits.")
    elif bits != 16 and words.any() and np.abs(counts[words != 0]).max() >= 2**bits:
        findings.doubt(f"The words are read with {bits} bits, but some are larger than that allows: check bits.")
    return WordCoding(offset_binary, bits, extended=bool((counts[words != 0] < 0).any()))


def _interleaved(setup: Setup, findings: Findings) -> bool | None:
    """Whether the configuration has four lanes of interleaved receivers, or two lanes of blocks."""
    # A part with four lanes turns on one for each receiver, and its file keeps all four places.
    if setup.lanes == setup.receivers == 2:
        return setup.interleaved
    by_lanes = {4: True, 2: False}.get(setup.lanes or 0)
    if None not in (by_lanes, setup.interleaved) and by_lanes != setup.interleaved:
        findings.doubt(
            f"{setup.name} has {setup.lanes} lanes with receivers {'' if setup.interleaved else 'not '}interleaved, "
            "for which TI documents no layout. The data decides."
        )
        return None
    return setup.interleaved if by_lanes is None else by_lanes


def _allows(layout: Layout, receiver: str | None, interleaved: bool | None, setup: Setup) -> bool:
    if receiver is not None and (receiver == "real") != (layout.parts == 1):
        return False
    if setup.reordered is not None and (layout.board != "dca1000" or layout.reordered != setup.reordered):
        return False
    return interleaved in (None, layout.interleaved)


def _doubted_if_beaten(chosen: Fit, fits: list[Fit], why: str, findings: Findings) -> Layout:
    best, layout = fits[0], chosen.layout
    same_order = (best.layout.interleaved, best.layout.pairing) == (layout.interleaved, layout.pairing)
    if not chosen.possible and not same_order:
        findings.doubt(
            f"The words are read as the layout {chosen.candidate()}, {why}, but the data fits {best.candidate()}. "
            "A wrong layout gives a wrong map, with ghost objects."
        )
    return layout
