"""The thresholds for naming and following interferers. Units are samples and cycles per sample."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    false_alarms: float = 0.01  # the chance of a lattice in unrelated bursts, of a false gap, and of a wrong alias
    gate: float = 3.5  # standard deviations: parts one true pair in 2,000

    # A burst's errors at any level, from echoes, the sweeps' nonlinearity and the filter. Noise adds its own.
    beat_error: float = 0.006
    crossing_error: float = 0.15
    rate_error: float = 0.01  # a share of the rate, in each burst and again in all alike
    dwell_error: float = 0.5  # of 1/rate, the samples in which a burst sweeps a cycle; likewise
    angle_error: float = 0.015  # radians
    level_error_db: float = 1.5
    hit_error: float = 7.0  # times the beat's and the rate's, for a short hit

    loud_hit: float = 20.0  # a short hit's peak over the noise; and its level, if it is to name a sender
    hit_foot: float = 0.03  # of its energy, at the ends of its window: more, and it is a part of something longer

    fewest_bursts: int = 3  # two points lie on a line whatever sent them
    clear_db: float = 20.0  # noise gives weaker bursts, which name a sender only by their lattice
    remnant_db: float = (
        12.0  # a burst's image, what its fit leaves, and the click of a ramp's end lie this far under it
    )
    whole: float = 0.6  # a burst with less than this share inside the ramp gives neither level nor rate
    rough_rate: float = 0.2  # a rate with a larger relative error gives no slope
    ghost_bins: float = 4.0  # a burst that sweeps fewer range bins over a ramp is a tone
    flat_share: float = 0.3  # of our slope: a flatter radar is hardly ever in step with us, so it is a continuous wave
    scattered: float = 0.25  # bursts whose angles' sines scatter more have no direction

    neighbours: int = 6  # in time, among which a burst's lattice is sought: enough for three senders of one rate
    most_trials: int = 64  # bounds the time, whatever the number of bursts

    clock_error: float = 2e-4  # of a period from frame to frame: two crystals' tolerance
    turn_rate: float = 0.03  # radians a frame: a car that passes 4 m aside at 10 m and 15 m/s, at 20 frames a second
    longest_absence: int = 50  # frames; two radars' frames slide past each other, so a near one hits only now and then


TUNING = Tuning()
