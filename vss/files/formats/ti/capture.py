"""Opening a raw capture: the user's word outranks the configuration, which outranks the data."""

import dataclasses
from typing import Any, NoReturn

import numpy as np

from vss.files.configs.setup import Setup
from vss.files.findings import Candidate, Findings, OpenQuestion, Origin
from vss.files.formats.blob import Blob
from vss.files.formats.ti.layouts import LANES, Layout, WordCoding, layout_named
from vss.files.formats.ti.source import Packing, TiSource
from vss.files.formats.ti.stream import Stream, open_stream
from vss.files.guessing import capture_checks, patterns
from vss.files.guessing.symmetry import ranked_layouts
from vss.files.guessing.word_order import choose_coding, choose_layout
from vss.files.keywords import Options, check_frame
from vss.model.errors import InputError

_PROBE_WORDS = 2**18
_FRAME_PROBE_WORDS = 2**21
_SEARCHED_FOR_SIGNAL = 2**26
_SHAPE = ("samples", "ramps", "receivers", "transmitters")


def open_capture(parts: list[Blob], first_part: int, setup: Setup, options: Options, findings: Findings) -> TiSource:
    """The frames in a capture's files, of which the first has the number `first_part`."""
    stream = open_stream(parts, findings)
    if options.offset is not None:
        stream.skip(options.offset)
        findings.note("offset", f"{options.offset:,} bytes", "user")
    elif first_part and not stream.has_headers:
        raise InputError(
            f"{stream.name} is part {first_part} of a split capture, and begins somewhere inside a frame: give all the "
            "parts, from _Raw_0. Or give the bytes before its first whole frame as offset."
        )
    _refuse_misfits(stream, setup, options)
    if setup.capture_doubt:
        findings.doubt(setup.capture_doubt)
    shape = {name: _stated(name, setup, options, findings) for name in _SHAPE}
    samples, ramps, receivers, transmitters = shape.values()
    if samples and ramps:
        _check_frame(samples, ramps, transmitters or 1)
    words = _probe(stream, samples) if setup.span is None else _probe_subframe(stream, setup, options)
    fits = ranked_layouts(words, samples, options.bits or setup.bits or _likely_bits(words))
    findings.choices["layout"] = tuple(fit.candidate() for fit in fits)
    if samples is None:
        layout = choose_layout(fits, setup, options, findings, or_best=True)
        _ask_shape(stream, words, layout, choose_coding(words, layout, setup, options, findings), shape)
    layout = choose_layout(fits, setup, options, findings)
    coding = choose_coding(words, layout, setup, options, findings)
    if receivers is None and not layout.interleaved:
        receivers = _count_receivers(stream, words, layout, coding, samples, transmitters, findings)
    slots, used = _slots(stream.name, words, layout, receivers, setup, findings)
    swap = _stated("swap", setup, options, findings) if layout.parts == 2 else False
    if layout.name == "tsw1400-16xx-real" and slots == 1:  # the second lane is stored too, and unused
        layout, slots = dataclasses.replace(layout, interleaved=True), 2
    packing = Packing(layout, coding, samples, slots, used, bool(swap))
    if not layout.holds(slots, samples):
        raise InputError(
            f"The layout {layout.name} stores samples in twos, which {samples} do not fill: check samples."
        )
    if ramps is None:
        _ask_ramps(stream, packing, transmitters or 1)
    source = TiSource(stream, packing, ramps, transmitters or 1, setup.span)
    capture_checks.check_capture(source, words, setup, options, findings)
    return source


def _refuse_misfits(stream: Stream, setup: Setup, options: Options) -> None:
    for option in ("variable", "axes", "unwrap"):
        if getattr(options, option):
            raise InputError(
                f"{option} is for arrays, but {stream.name} is a raw capture: give layout instead. For plain numbers "
                "in your own order of axes, layout is their type, such as int16."
            )
    if setup.no_capture and not options.layout:
        raise InputError(
            f"A capture made with {setup.name} cannot be read: {setup.no_capture}. If {stream.name} holds plain "
            "samples nevertheless, give its layout."
        )
    if stream.size - stream.first < 16:
        raise InputError(f"{stream.name} has only {stream.size} bytes, which is less than any frame: record it again.")


def _stated(name: str, setup: Setup, options: Options, findings: Findings) -> Any:
    """A setting from the user, or else from the configuration."""
    given, configured = getattr(options, name), getattr(setup, name)
    value = configured if given is None else given
    if value is not None:
        differs = given is not None and configured not in (None, given)
        shown = ("Q before I" if value else "I before Q") if name == "swap" else value
        origin: Origin = "configuration" if given is None else "user"
        findings.note(name, shown, origin, f"{setup.name} gives {configured}" if differs else "")
    return value


def _check_frame(samples: int, ramps: int, transmitters: int) -> None:
    if ramps % transmitters:
        raise InputError(
            f"{transmitters} transmitters cannot share {ramps} ramps: ramps counts all the ramps of a frame, so it is "
            "the loops times the chirps of a loop."
        )
    check_frame(ramps // transmitters, samples)


def _probe(stream: Stream, samples: int | None) -> np.ndarray:
    """The first words that hold a signal, from the start of a ramp if `samples` is right."""
    any_ramp = 2 * 24 * (samples or 1024)  # bytes; a multiple of a ramp's for one to four receivers
    step = max(2 * _PROBE_WORDS // any_ramp, 1) * any_ramp
    first = stream.first + -stream.first % any_ramp
    first = first if first + 16 < stream.size else stream.first
    for offset in range(first, min(first + _SEARCHED_FOR_SIGNAL, stream.size), step):
        words = stream.words(offset, min(step, 2 * _FRAME_PROBE_WORDS, stream.size - offset) // 2)
        if words.any():
            skipped = int((words != 0).argmax()) // (any_ramp // 2) * (any_ramp // 2)
            return words[skipped:]
    if stream.size - first > _SEARCHED_FOR_SIGNAL:
        return np.zeros(_PROBE_WORDS, np.uint16)
    raise InputError(
        f"All {stream.size:,} bytes of {stream.name} are zero, so it holds not one frame: the card recorded no data. "
        "Check the LVDS lanes, and start the recorder before the radar."
    )


def _probe_subframe(stream: Stream, setup: Setup, options: Options) -> np.ndarray:
    """The words of the first frame's chosen sub-frame, as far as its place is known before the layout is."""
    assert setup.span is not None
    has_four = layout_named(options.layout).interleaved if options.layout else setup.interleaved
    slots = LANES if has_four else options.receivers or setup.receivers or LANES
    before, own, whole = (count * slots * (2 if setup.receiver == "real" else 4) for count in setup.span)
    start = stream.first + -stream.first % whole + before
    words = stream.words(min(start, stream.size), max(min(own, 2 * _PROBE_WORDS, stream.size - start), 0) // 2)
    return words if len(words) >= 16 and words.any() else _probe(stream, setup.samples)


def _likely_bits(words: np.ndarray) -> int:
    return patterns.unextended_bits(WordCoding(bool(patterns.is_offset_binary(words))).counts(words)) or 16


def _slots(
    name: str, words: np.ndarray, layout: Layout, receivers: int | None, setup: Setup, findings: Findings
) -> tuple[int, tuple[int, ...]]:
    """How many places for receivers a ramp has, and which of them are in use."""
    if not layout.interleaved:
        return receivers or 1, tuple(range(receivers or 1))
    if receivers is None:
        receivers = LANES
        findings.note("receivers", LANES, "assumed", "this layout has four places for receivers")
    if receivers > LANES:
        raise InputError(
            f"The layout {layout.name} holds up to 4 receivers, not {receivers}: for TDM give transmitters."
        )
    live = [slot for slot in range(LANES) if slot not in patterns.silent_slots(words, layout)]
    if len(live) == receivers:
        return LANES, tuple(live)
    if len(live) > receivers and layout.board == "tsw1400":
        return receivers, tuple(range(receivers))
    masked = [slot for slot in range(LANES) if (setup.receive_mask or 0) >> slot & 1]
    used = masked if len(masked) == receivers else list(range(receivers))
    findings.doubt(
        f"{name} has signal in {len(live)} of its four receiver slots ({', '.join(map(str, live))}), but is read as "
        f"{receivers} receiver(s), from slots {', '.join(map(str, used))}. Check receivers and layout."
    )
    return LANES, tuple(used)


def _count_receivers(
    stream: Stream,
    words: np.ndarray,
    layout: Layout,
    coding: WordCoding,
    samples: int,
    turns: int | None,
    findings: Findings,
) -> int:
    shapes = [
        shape
        for period in patterns.repeat_words(coding.counts(words))[0][:1]
        for shape in patterns.shape_candidates(layout, period, None, samples)
        if turns in (None, shape["transmitters"])
    ]
    if shapes and (len(shapes) == 1 or shapes[0]["receivers"] == LANES):
        findings.note("receivers", shapes[0]["receivers"], "data", "the scene repeats after that many blocks")
        return shapes[0]["receivers"]
    counts = dict.fromkeys([shape["receivers"] for shape in shapes] + [4, 2, 1])
    raise OpenQuestion(
        f"{stream.name} does not show how many receivers it holds: give receivers, or its configuration file.",
        ["receivers"],
        [Candidate(f"{count} receiver(s)", {"receivers": count}) for count in counts],
    )


def _frame_lengths(stream: Stream, packing: Packing, turns: int) -> list[tuple[int, str]]:
    start = stream.first + -stream.first % (2 * packing.ramp_words)
    total = (stream.size - start) // (2 * packing.ramp_words)
    if total < turns:
        return []
    count = min(total, max(_FRAME_PROBE_WORDS // packing.ramp_words, 1), 2048)
    words = stream.words(start, count * packing.ramp_words).reshape(count, -1)
    return patterns.frame_lengths(packing.values(words, 0), total, turns)


def _ask_ramps(stream: Stream, packing: Packing, turns: int) -> NoReturn:
    raise OpenQuestion(
        f"{stream.name} has {stream.size:,} bytes, or {stream.size / (2 * packing.ramp_words):g} ramps, and does not "
        "say how many make a frame: give ramps, or its configuration file.",
        ["ramps"],
        [Candidate(f"{n} ramps", {"ramps": n}, why) for n, why in _frame_lengths(stream, packing, turns)],
    )


def _periods(stream: Stream, words: np.ndarray, layout: Layout, coding: WordCoding) -> tuple[list[int], np.ndarray]:
    """Likely lengths of a loop of ramps in words, the best first, and the correlation at each lag."""
    periods, alike = patterns.repeat_words(coding.counts(words))
    sizes, sizes_alike = patterns.repeat_sizes(coding.counts(words))
    # A moving scene repeats by chance, if at all. In blocks each receiver settles by itself.
    if sizes and not (periods and periods[0] <= 3 * LANES * sizes[0]):
        lengths = [sizes[0]] if layout.interleaved else [LANES * sizes[0], sizes[0]]
        return [length for length in lengths if length < len(sizes_alike)], sizes_alike
    if periods:
        return periods, alike
    # Interference may fill the first ramps, and spare the last.
    count = min(len(words) // 3, (stream.size - stream.first) // 2) // 8 * 8
    return patterns.repeat_words(coding.counts(stream.words(stream.size // 16 * 16 - 2 * count, count)))


def _ask_shape(
    stream: Stream, words: np.ndarray, layout: Layout, coding: WordCoding, known: dict[str, Any]
) -> NoReturn:
    candidates: list[Candidate] = []
    periods, alike = _periods(stream, words, layout, coding)
    for period in periods[:2]:
        for shape in patterns.shape_candidates(layout, period, known["receivers"], None)[:3]:
            samples, receivers, turns = shape.values()
            slots = LANES if layout.interleaved else receivers
            if known["transmitters"] not in (None, turns) or not layout.holds(slots, samples):
                continue
            lengths = _frame_lengths(stream, Packing(layout, coding, samples, slots, (0,)), turns)
            for ramps, why in [(known["ramps"], "as given")] if known["ramps"] else lengths[: 1 if candidates else 2]:
                label = f"{layout.name}, {samples} samples, {ramps} ramps, {receivers} receivers"
                label += f", {turns} transmitters" * (turns > 1)
                chosen = {"layout": layout.name, **shape, "ramps": ramps}
                candidates.append(Candidate(label, chosen, f"ramps correlate by {alike[period]:.2f}; {why}"))
    lacking = [name for name in _SHAPE[:3] if known[name] is None]
    raise OpenQuestion(
        f"{stream.name} ({stream.size:,} bytes) is taken for a raw capture, which has no header to give its shape. Add "
        f"its configuration file (.cfg, _LogFile.txt, .mmwave.json or XML), or give {', '.join(lacking)}.",
        lacking,
        candidates,
    )
