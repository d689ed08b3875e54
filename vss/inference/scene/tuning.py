"""The thresholds of the object estimator, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LineTuning:
    """Powers are over the noise's, and evidence is in nats. T_α is the user's, from `false_alarms`."""

    # --- Which peaks are objects
    candidate_slack: tuple[float, float] = (0.85, 0.4)  # of T_α before the exact test: alone, and beside a line
    windowed_share: tuple[float, float] = (0.3, 0.55)  # of a strong and a weak peak; a pair in antiphase keeps 0.5
    candidate_depth: float = 0.001  # of the highest peak; weaker ones may be copies that regular hits make, and wait
    remains_level: float = 0.001  # of an echo's power; measured side bands, and a cluster's ends, lie under it

    # --- The noise's colour
    significant: float = 5.0  # standard deviations, before a spectrum counts as coloured
    correlated: float = 0.05  # the receivers' correlation from which they are turned; less hardly adds false alarms
    fewest_ramps_for_doppler: int = 8  # for a median over Doppler that objects do not fill
    ramps_for_ridges: int = 32  # in fewer, a few objects at one range look incoherent
    lowest_colour: float = 0.05  # the side lobes of an unwindowed search fill a stop band to about this
    burst_remains: tuple[float, float] = (0.8, 8.0)  # of the unwindowed median, which scatters; more than 8 is objects

    # --- The receiver's own signal
    fewest_ramps_for_profile: int = 4  # in fewer, what the ramps share is most of the frame
    static_lines: int = 12  # at zero Doppler; the paper's scenes, which need super-resolution, have ten in all
    plainly_loud: float = 20.0  # 13 dB: real noise has glitches and drift below it
    settling_end: float = 4.0  # over the later power: where the settling ends
    settling_drift: float = 0.1  # of its size, by which it differs between ramps; measured first ramps differ by 8%
    plain_drift: float = 4.0  # over what is left at the ramp's other end
    profile_margin: float = 4.0  # its prior variance over its mean power, which is not even along the ramp
    own_range_bins: float = 2.0  # the main lobe of the offset, under a Hann window

    # --- Steps
    exact_dampings: tuple[float, ...] = (1e-9, 1e-3, 0.1, 3.0)  # of the curvature, tried in turn
    rough_dampings: tuple[float, ...] = (0.004, 0.1)  # of the signal's change; about what the groups get wrong of it
    longest_line_step: float = 0.35  # bins; the main lobe is no parabola beyond
    short_line_step: float = 0.02  # bins, over which the curvature stays as it is
    least_gain_a_line: float = 0.03  # Gauss-Newton ends with an error of an eighth of each frequency's own
    fall_for_step: tuple[float, float] = (0.25, 0.7)  # of the misfit, to earn another rough step: in one group, in more
    steady_priors: float = 0.25  # their relative change, which moves a line at the threshold by 2%

    # --- When to stop
    flicker: tuple[float, float] = (1 / 12, 1 / 4)  # of an exact and a rough fit's lines, which stand at the threshold
    steady_line: float = 0.4  # an exact fit's gain for each line and antenna; a change of the weighting brings as much
    steady_misfit: float = 0.06  # a rough fit's relative fall; it moves a threshold by 0.3 dB

    # --- Limits on time and memory
    exact_lines: int = 64
    exact_work: float = 1e7  # products, past which the Gram matrix is rough even for so few lines
    group_size: int = 48  # lines that share a posterior covariance, in a scene of more than twice as many
    exact_steps: int = 4  # of conjugate gradients, as are the next two
    rough_steps: int = 2
    profile_steps: int = 24
    removal_trials: int = 20  # a frame; where lines are no true model, dropped ones would return for ever
    removal_samples: int = 2**17  # of the frame, times its trials
    cells_an_addition: int = 64  # of the map, for each line that an iteration may add
    cells_a_line: int = 8  # of the map; more lines could fit anything
    line_samples: int = 2**23  # of all lines' factors along ramps and samples


USUAL = LineTuning()
