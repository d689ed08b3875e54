"""What `vss mitigate` prints."""

import math

from vss.cli.interferers import interferer_rows, track_rows
from vss.files.recording import Recording
from vss.files.writing.series import ALL, Channel, Channels
from vss.model.result import Detection, Result
from vss.processing.digest import Digest, ahead, counted, digest
from vss.processing.tally import Tally

_MOST_DETECTIONS = 10


def of_recording(recording: Recording, with_antennas: bool) -> str:
    """What is being read, with everything that was guessed. The antennas matter only where angles are wanted."""
    found = recording.description
    counts = {"frame": found.frames, "receiver": found.receivers, "transmitter": found.transmitters}
    size = ", ".join(counted(count, noun) for noun, count in counts.items())
    ramps = f"{counted(found.ramps, 'ramp')} of {found.samples} {'complex' if found.is_complex else 'real'} samples"
    guesses = [
        f"  {fact.name}: {fact.value} ({'from the data' if fact.origin == 'data' else 'assumed'})"
        for fact in found.facts
        if fact.origin in ("data", "assumed") and (with_antennas or fact.name != "antennas")
    ]
    return "\n".join([f"{found.files[0]}: {found.format}", f"  {size}, {ramps}", *guesses])


def of_result(channel: Channel, result: Result) -> str:
    figures, objects = digest(result), ahead(result)
    ending = f"{'converged' if result.converged else 'stopped'} after {counted(result.iteration, 'iteration')}"
    hit = f"{figures.hit_ramps} of {counted(figures.ramps, 'ramp')} hit"
    images = len(result.detections) - len(objects)
    rows = [
        ("Floor", _floor(figures)),
        ("Interference", f"{hit}, {counted(len(result.bursts), 'burst')}" if result.bursts else hit),
        *interferer_rows(result.interferers),
        *([] if result.loss_db is None else [("Loss", f"{result.loss_db:z.1f} dB of sensitivity")]),
        *[("Image band", f"{counted(images, 'line')} at a negative range, not counted")] * bool(images),
        ("Detections", _count_of(objects)),
    ]
    return "\n".join([f"{channel}, by {result.method}: {ending}", *_aligned(rows), *_table(objects)])


def of_batch(tally: Tally, channels: Channels) -> str:
    frames, unit = len(channels.frames), "cube" if ALL in (*channels.receivers, *channels.transmitters) else "channel"
    hit = f"{tally.hit_frames:,} of {counted(frames, 'frame')} hit ({counted(tally.hit_channels, unit)})"
    rows = [
        ("Interference", f"{hit}, {counted(tally.bursts, 'burst')}" if tally.bursts and not tally.is_sampled else hit)
    ]
    if tally.hit_channels and tally.worst:
        rows.append(("Floor", f"{tally.total_drop / tally.hit_channels:z.1f} dB lower on average, where hit"))
        rows.append(("Most changed", f"{tally.worst.channel}: {_floor(tally.worst.digest)}"))
    if tally.is_sampled:
        rows.append(
            ("Sampled", f"{counted(tally.examined, f'hit {unit}')}, to name the interferers (--thorough takes all)")
        )
    rows += track_rows(tally.follower.tracks, tally.is_sampled)
    if tally.highest_loss:
        rows.append(("Highest loss", f"{tally.highest_loss[1]}: {tally.highest_loss[0]:z.1f} dB of sensitivity"))
    rows.append(
        ("Detections", f"{tally.detections:,}" if tally.examined == tally.channels else "not sought (--thorough does)")
    )
    if tally.failed:
        rows.append(("Failed", f"{counted(len(tally.failed), unit)}, left unchanged"))
    done = counted(tally.channels, unit)
    return "\n".join([f"Cleaned {done} in {counted(frames, 'frame')}", *_aligned(rows)])


def _aligned(rows: list[tuple[str, str]]) -> list[str]:
    return [f"  {name:<13} {text}" for name, text in rows]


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
    titles = [title for title, *_ in columns]
    if any(one.angle is not None for one in strongest):
        titles.append("Angle (degrees)")
        rows = [[*row, _angle(one).rjust(len(titles[-1]))] for row, one in zip(rows, strongest, strict=True)]
    return ["    " + "   ".join(row) for row in (titles, *rows)]


def _angle(detection: Detection) -> str:
    if detection.angle is None or detection.angle_std is None:
        return ""
    return f"{math.degrees(detection.angle):z.1f} ± {math.degrees(detection.angle_std):4.1f}"
