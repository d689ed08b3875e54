"""What `vss mitigate` prints."""

from typing import TYPE_CHECKING

from vss.evaluation.digest import Digest, counted, digest
from vss.model.result import Detection, Result

if TYPE_CHECKING:
    from vss.evaluation.batch import Tally
    from vss.files.recording import Recording
    from vss.files.series import Channel

_MOST_DETECTIONS = 10
_MOST_INTERFERERS = 3


def of_recording(recording: "Recording") -> str:
    """What is being read, with everything that was guessed."""
    found = recording.description
    counts = {"frame": found.frames, "receiver": found.receivers, "transmitter": found.transmitters}
    size = ", ".join(counted(count, noun) for noun, count in counts.items())
    ramps = f"{counted(found.ramps, 'ramp')} of {found.samples} {'complex' if found.is_complex else 'real'} samples"
    guesses = [
        f"  {fact.name}: {fact.value} ({'from the data' if fact.origin == 'data' else 'assumed'})"
        for fact in found.facts
        if fact.origin in ("data", "assumed")
    ]
    return "\n".join([f"{found.files[0]}: {found.format}", f"  {size}, {ramps}", *guesses])


def of_result(channel: "Channel", result: Result) -> str:
    figures = digest(result)
    ending = f"{'converged' if result.converged else 'stopped'} after {counted(result.iteration, 'iteration')}"
    hit = f"{figures.hit_ramps} of {counted(figures.ramps, 'ramp')} hit"
    rows = [
        ("Floor", _floor(figures)),
        ("Interference", f"{hit}, {counted(figures.bursts, 'burst')}" if figures.bursts else hit),
        *(("Its slope", str(family)) for family in figures.families[:_MOST_INTERFERERS]),
        ("Detections", _count_of(result.detections)),
    ]
    return "\n".join([f"{channel}, by {result.method}: {ending}", *_aligned(rows), *_table(result.detections)])


def of_batch(tally: "Tally", frames: int) -> str:
    hit = f"{tally.hit_frames:,} of {counted(frames, 'frame')} hit ({counted(tally.hit_channels, 'channel')})"
    rows = [("Interference", f"{hit}, {counted(tally.bursts, 'burst')}" if tally.bursts else hit)]
    if tally.hit_channels and tally.worst:
        rows.append(("Floor", f"{tally.total_drop / tally.hit_channels:z.1f} dB lower on average, where hit"))
        rows.append(("Most changed", f"{tally.worst.channel}: {_floor(tally.worst.digest)}"))
        rows += [("Its slope", str(family)) for family in tally.worst.digest.families[:_MOST_INTERFERERS]]
    rows.append(("Detections", f"{tally.detections:,}"))
    return "\n".join([f"Cleaned {counted(tally.channels, 'channel')} in {counted(frames, 'frame')}", *_aligned(rows)])


def _aligned(rows: list[tuple[str, str]]) -> list[str]:
    return [f"  {name:<14}{text}" for name, text in rows]


def _floor(figures: Digest) -> str:
    if figures.floor_before is None or figures.floor_after is None:
        return "none, because only zeros are left"
    return f"{figures.floor_before:z.1f} dB before, {figures.floor_after:z.1f} dB after"


def _count_of(detections: tuple[Detection, ...]) -> str:
    return f"{len(detections):,}" + (f", the strongest {_MOST_DETECTIONS}:" * (len(detections) > _MOST_DETECTIONS))


def _table(detections: tuple[Detection, ...]) -> list[str]:
    strongest = sorted(detections, key=lambda one: -one.snr_db)[:_MOST_DETECTIONS]
    if not strongest:
        return []
    columns = [
        ("Beat (cycles/sample)", "beat", ".5f") if strongest[0].range is None else ("Range (m)", "range", ".3f"),
        ("Doppler (cycles/ramp)", "doppler", "z.5f")
        if strongest[0].velocity is None
        else ("Velocity (m/s)", "velocity", "z.3f"),
        ("SNR (dB)", "snr_db", ".1f"),
    ]
    rows = [
        [format(getattr(one, name), style).rjust(len(title)) for title, name, style in columns] for one in strongest
    ]
    return ["    " + "   ".join(row) for row in ([title for title, *_ in columns], *rows)]
