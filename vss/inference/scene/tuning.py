"""The thresholds of the object estimator, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LineTuning:
    """Powers are over the noise's, and evidence is in nats. T_α is the user's, from `false_alarms`."""

    significant: float = 5.0  # standard deviations, before a spectrum counts as coloured
    flicker: float = 1 / 12  # of the lines; in a dense scene about so many stand at the threshold
    least_gain_a_line: float = 0.03  # Gauss-Newton ends with an error of an eighth of each frequency's own
    steady_line: float = 0.4  # its gain in each antenna; a change of the weighting brings about as much
    steady_priors: float = 0.25  # their relative change, which moves a line at the threshold by 2%
    plainly_loud: float = 20.0  # 13 dB: real noise has glitches and drift below it, which change no frame
    fewest_ramps_for_profile: int = 4  # in fewer, what the ramps share is most of the frame
    fewest_ramps_for_doppler: int = 8  # for a median over Doppler that objects do not fill
    ramps_for_ridges: int = 32  # in fewer, a few objects at one range look incoherent
    settling_end: float = 4.0  # over the later power: where the settling ends
    settling_drift: float = 0.1  # of its size, by which it differs between ramps; measured first ramps differ by 8%
    profile_margin: float = 4.0  # its prior variance over its mean power, which is not even along the ramp
    own_range_bins: float = 2.0  # the main lobe of the offset, under a Hann window
    lowest_colour: float = 0.05  # the side lobes of an unwindowed search fill a stop band to about this
    candidate_slack: tuple[float, float] = (0.85, 0.4)  # of T_α before the exact test: alone, and beside a line
    candidate_depth: float = 0.01  # of the highest peak; weaker ones may be its errors, and wait
    caution: float = 0.8  # of the unwindowed median over Doppler; under 1, since it scatters
    most_caution: float = 8.0  # a burst's remains are wide, and what stands higher is objects that share a range
    longest_line_step: float = 0.35  # bins; the main lobe is no parabola beyond
    short_line_step: float = 0.02  # bins, over which the curvature stays as it is
    removal_trials: int = 20  # a frame; where lines are no true model, dropped ones would return for ever
    removal_samples: int = 2**17  # of the frame, times its trials
    static_lines: int = 12  # at zero Doppler; the paper's scenes, which need super-resolution, have ten in all
    least_sweep: float = 4.0  # range bins in a ramp, under which a chirp is as good as a tone
    gradient_steps: tuple[int, int] = (4, 24)  # at most: for the lines, and for the profile, which is cheaper
    exact_work: float = 1e7  # products, past which the lines' Gram matrix is approximate
    group_size: int = 32  # lines that share a posterior covariance, in a scene of more than twice as many
    cells_an_addition: int = 64  # of the map, for each line that an iteration may add
    cells_a_line: int = 8  # of the map; more lines could fit anything
    line_samples: int = 2**23  # of all lines' factors along ramps and samples


USUAL = LineTuning()
