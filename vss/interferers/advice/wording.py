"""Advice in the words that the command and the pages share."""

from vss.interferers.advice.limits import MEGAHERTZ
from vss.interferers.advice.plans import Kind, Plan
from vss.model.radar import Radar


def change_text(kind: Kind, plan: Plan, now: Radar) -> str:
    """The change as a sentence, in the terms of a TI configuration where the radar came from one."""
    new, shift = plan.radar, (plan.radar.start_frequency - now.start_frequency) / MEGAHERTZ
    start = f"{(new.start_frequency + new.slope * (new.ramp_span or [0])[0]) / 1e9:.6g} GHz"
    start, slope = f"startFreq {start}" if new.ramp_span else start, f"{new.slope / 1e12:.5g} MHz/µs"
    sweep = f"Sweep at {'freqSlopeConst ' * bool(new.ramp_span)}{slope} from {start}"
    period, longer = (new.ramp_period or 0) * 1e6, ((new.ramp_period or 0) - (now.ramp_period or 0)) * 1e6
    return {
        "none": "No change",
        "start frequency": f"Start {abs(shift):.0f} MHz {'higher' if shift > 0 else 'lower'}, at {start}",
        "slope": sweep,
        "slope sign": sweep,
        "idle time": f"Lengthen the ramp period to {period:.4g} µs, by {longer:.3g} µs of idle time",
        "frame timing": f"Begin the frame {plan.delay * 1e6:.3g} µs later",
        "dither": f"Dither each idle time by up to {plan.dither * 1e6:.3g} µs",
    }[kind]


def share_text(share: float | None, bounds: tuple[float, float]) -> str:
    if share is None and tuple(bounds) == (0, 1):
        return "unknown"
    return " to ".join(f"{value:.1%}" for value in (bounds if share is None else [share]))
