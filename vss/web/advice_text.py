"""Advice in the words that Explore and Measure share."""

from vss.interferers.advice.ranking import Change
from vss.model.radar import Radar


def step_text(change: Change, now: Radar) -> str:
    new = change.radar
    shift = (new.start_frequency - now.start_frequency) / 1e6
    if change.kind == "start frequency":
        return (
            f"Start {abs(shift):.0f} MHz {'higher' if shift > 0 else 'lower'}, at {new.start_frequency / 1e9:.6g} GHz"
        )
    if change.kind in ("slope", "slope sign"):
        return f"Sweep at {new.slope / 1e12:.4g} MHz/µs from {new.start_frequency / 1e9:.6g} GHz"
    if change.kind == "idle time":
        return f"Lengthen the ramp period to {(new.ramp_period or 0) * 1e6:.4g} µs"
    if change.kind == "frame timing":
        return f"Begin the frame {change.delay * 1e6:.3g} µs later"
    if change.kind == "dither":
        return f"Dither each idle time by up to {change.dither * 1e6:.3g} µs"
    return "No change"


def share_text(share: float | None, bounds: tuple[float, float]) -> str:
    if share is None and tuple(bounds) == (0, 1):
        return "unknown"
    return " to ".join(f"{value:.1%}" for value in (bounds if share is None else [share]))
