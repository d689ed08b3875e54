"""The advice in a closed loop: simulate, estimate, apply each change, and simulate again.

python benchmarks/advice.py [--scenes N] [--first-seed S]

A prediction is right within a third of the true share. In every other scene the band is narrow.
"""

import argparse
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import vss
from vss.evaluation.handover import with_change
from vss.interferers.advice.limits import swept


class Outcome(NamedTuple):
    kind: str
    predicted: float | None
    true: float

    @property
    def verdict(self) -> str:
        if self.predicted is None:
            return "unknown"
        return "right" if abs(self.predicted - self.true) <= self.true / 3 else "wrong"


def any_scenario(seed: int, ramps: int = 64, samples: int = 256) -> vss.Scenario:
    """One to three radars with echoes, whose sweeps overlap ours in part or whole, behind an unknown filter."""
    rng = np.random.default_rng(seed)
    slope, sample_rate = rng.uniform(10e12, 30e12), 10e6
    duration = samples / sample_rate
    victim = {"start_frequency": 78.5e9, "slope": slope, "sample_rate": sample_rate, "samples": samples, "ramps": ramps}
    victim |= {
        "ramp_period": duration * rng.uniform(1.15, 1.6),
        "receiver": str(rng.choice(["complex"] * 3 + ["real"])),
    }
    interferers = []
    for _ in range(rng.choice([1, 1, 2, 3])):
        other, lasts = slope + rng.choice([-1, 1]) * rng.uniform(2e12, 8e12), duration * rng.uniform(0.8, 2)
        centre = 78.5e9 + slope * duration * rng.uniform(0.2, 0.8)
        interferers.append(
            {
                "start_frequency": centre - other * lasts / 2,
                "slope": other,
                "ramp_duration": lasts,
                "ramp_period": lasts * rng.uniform(1.05, 1.5),
                "time_offset": rng.uniform(0, lasts),
                "distance": rng.uniform(5, 30),
                "random_paths": {"count": 2, "max_delay": 60e-9},
            }
        )
    return vss.Scenario(
        victim=victim,
        interferers=interferers,
        random_objects={"count": 5},
        interference_model="physical",
        filter={"kind": str(rng.choice(["raised-cosine", "butterworth"])), "cutoff": 0.35},
        levels="link-budget",
        seed=seed,
    )


def closed_loop(scene: vss.Scene, advice: vss.Advice) -> Iterator[Outcome]:
    """For the present waveform and each change, and last for the present one at any timing."""
    for change in (advice.present, *advice.changes):
        yield Outcome(change.kind, change.share, vss.simulate(with_change(scene.scenario, change).scenario).mask.mean())
    victim = scene.scenario.victim
    scattered = scene.scenario.replace({"victim.dither": 2 * victim.ramp_period, "victim.ramps": 8 * victim.ramps})
    yield Outcome("none, at any timing", advice.present.average_share, vss.simulate(scattered).mask.mean())


def identified(scene: vss.Scene, result: vss.Result) -> Counter[str]:
    """How many of the radars that left a burst got their slope and their period."""
    counts = Counter(listed=len(result.interferers))
    for true in scene.scenario.interferers:
        counts["there"] += (there := any(abs(burst.slopes[0] - true.slope) < 1e3 for burst in scene.bursts))
        errors = [min(abs(slope / true.slope - 1) for slope in one.slopes or [0]) for one in result.interferers]
        if there and min(errors, default=1) < 0.01:
            period, periods = (one := result.interferers[int(np.argmin(errors))]).ramp_period, one.ramp_periods
            counts["one of two"] += period is None and any(abs(own / true.ramp_period - 1) < 1e-3 for own in periods)
            counts["slope"] += 1
            counts["none" if period is None else "right" if abs(period / true.ramp_period - 1) < 1e-3 else "wrong"] += 1
    return counts


def print_table(first: str, rows: dict[str, Counter[str]], columns: dict[str, str]) -> None:
    print(f"| {first} |", *(f"{title} |" for title in columns.values()))
    print("|---" * (len(columns) + 1) + "|")
    for name, row in sorted(rows.items()):
        print(f"| {name} |", *(f"{row[key]} |" for key in columns))
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    verdicts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    named: defaultdict[str, Counter[str]] = defaultdict(Counter)
    gains = []
    for seed in range(options.first_seed, options.first_seed + options.scenes):
        scene = vss.simulate(any_scenario(seed))
        if not scene.bursts:
            continue
        result, victim = vss.mitigate(scene.frame), scene.scenario.victim
        named[victim.receiver] += identified(scene, result)
        low, high = swept(victim.radar, victim.samples)
        advice = vss.advise(result, (low - (high - low) / 2, high + (high - low) / 2) if seed % 2 else None)
        outcomes = list(closed_loop(scene, advice))
        for outcome in outcomes:
            verdicts[outcome.kind][outcome.verdict] += 1
        gains += [(outcomes[0].true, outcomes[1].true)] if advice.changes else []
    titles = {"there": "Radars", "listed": "Listed", "slope": "Slope within 1%", "right": "Period within 0.1%"}
    print_table("Receiver", named, titles | {"one of two": "As one of two", "wrong": "Further off"})
    print_table("Change", verdicts, {"right": "Right", "wrong": "Wrong", "unknown": "Unknown"})
    (before, after), worse = np.mean(gains, axis=0), sum(after > before for before, after in gains)
    print(f"In {len(gains)} scenes with advice, {before:.2%} of the samples were hit, and {after:.2%} after the first")
    print(f"change. It made {worse} of them worse.")


if __name__ == "__main__":
    main()
