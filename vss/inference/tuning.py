"""Every threshold of the default method and of the object estimator, each with its reason.

`python benchmarks/ablation.py` switches the rules off one by one, and shows what each is worth.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Powers are over the noise's, and evidence is in nats. T_α is the user's, from `false_alarms`."""

    # --- Chances of a false alarm on noise alone, from which `core/thresholds.py` and `stretches.py` derive thresholds
    false_bursts: float = 0.001  # a frame
    false_loud_bursts: float = 0.01  # a stretch that is plainly loud; there a false burst changes little
    false_expected: float = 0.1  # a frame that has bursts already; a false one takes the noise of one sample
    false_stretches: float = 0.002  # a frame and window
    false_cells: float = 0.001  # a cell of the map; a false one takes the noise of one sample
    spectrum_gain: float = 0.002
    spectrum_steps: int = 40
    spectrum_error: float = 0.005
    ridges_for_a_code: float = 5
    least_hit: float = 0.1
    broad: float = 0.3
    fewest_ramps: int = 8
    small_frame: int = 2**13
    one_direction: float = 10.0
    own_noise: float = 0.1
    steady_echo: float = 0.1
    clean_loss_db: float = 1.0
    plain_chirp: float = 3.0
    echo_threshold: float = 8.0  # T_β: a false echo takes the noise of one sample, so it may be common
    wander_evidence: float = 6.0  # a chance of about 10⁻³ a row
    significant: float = 5.0  # standard deviations, before a spectrum counts as coloured

    # --- When a step is worth another
    most_iterations: int = 25
    patience: int = 5  # iterations without a new best objective; a marginal line can come and go for ever
    iterations_to_recover: int = 4  # that the lines need after they have started anew
    steady_noise: float = 0.05  # the noise's relative change; it moves a threshold by 0.2 dB
    steady_fill: float = 0.03  # the change of the object signal; lines at the threshold make less
    flicker: float = 1 / 12  # of the lines; in a dense scene about so many stand at the threshold
    worthwhile_share: float = 0.2  # of the misfit, which a step on atoms or filter must take to earn the next
    fall_for_retry: float = 0.65  # of what is left, before a row or the filter is tried again
    plain_fall: float = 0.35  # of the misfit: more than three atoms or a filter take from phase noise by chance
    least_gain_a_weight: float = 0.01  # conjugate gradients end with an error of a tenth of each weight's own
    least_gain_a_line: float = 0.03  # Gauss-Newton ends with an error of an eighth of each frequency's own
    steady_line: float = 0.4  # its gain in each antenna; a change of the weighting brings about as much
    steady_priors: float = 0.25  # their relative change, which moves a line at the threshold by 2%
    worth_modelling: float = 0.08  # of a row lost; below it a better model could regain under 0.4 dB of that row
    worth_regaining: float = 0.03  # of the frame lost: 0.13 dB, for which the atoms get no further iteration
    least_regain: float = 0.02  # of that loss, in an iteration
    as_good_as_lost: float = 0.75  # of a row; an ordinary oscillator's phase noise takes 0.6 at 35 dB
    filling: float = 0.3  # of a row, from which a burst may be the noise estimate itself, and always gets echoes

    # --- The receiver
    plainly_loud: float = 20.0  # 13 dB: real noise has glitches and drift below it, which change no frame
    faintest_removed: float = 4.0  # in a frame with interference, the same for one ramp
    railed_share: float = 0.25  # of a receiver's samples at its extremes; bursts that clip fill far less
    clipped_excess: float = 1e6  # the variance of a clipped sample, which leaves it out
    fewest_ramps_for_profile: int = 4  # in fewer, what the ramps share is most of the frame
    fewest_ramps_for_doppler: int = 8  # for a median over Doppler that objects do not fill
    ramps_for_ridges: int = 32  # in fewer, a few objects at one range look incoherent
    settling_end: float = 4.0  # over the later power: where the settling ends
    settling_drift: float = 0.1  # of its size, by which it differs between ramps; measured first ramps differ by 8%
    profile_margin: float = 4.0  # its prior variance over its mean power, which is not even along the ramp
    narrow: float = 0.85  # the correlation of neighbouring samples in a band of under 0.3 cycles per sample
    slow_swing: float = 0.4  # the steps' power over the swing's; settling has under 0.1, and a burst about 1
    own_range_bins: float = 2.0  # the main lobe of the offset, under a Hann window
    lowest_colour: float = 0.05  # the side lobes of an unwindowed search fill a stop band to about this
    filter_steps: int = 10
    filter_rows: int = 6  # the loudest, from which the filter is learned
    filter_samples: int = 4096  # in those rows
    filter_taps: tuple[int, int] = (112, 256)  # usually, and for a filter that rings for long
    filter_ringing: tuple[float, ...] = (1.0, 2.5, 8.0)  # samples in which the prior dies away: first, later, long
    loss_for_long_filter: float = 0.2  # of a saturated frame
    steps_before_doubt: int = 3  # of the atoms; while they gain, missing echoes are the likelier cause of a loss
    loss_for_doubt: tuple[float, float] = (0.25, 0.45)  # of the hit rows, at rest and while the atoms still gain

    # --- Objects
    candidate_slack: tuple[float, float] = (0.85, 0.4)  # of T_α before the exact test: alone, and beside a line
    candidate_depth: float = 0.01  # of the highest peak; weaker ones may be its errors, and wait
    caution: float = 0.8  # of the unwindowed median over Doppler; under 1, since it scatters
    most_caution: float = 8.0  # a burst's remains are wide, and what stands higher is objects that share a range
    longest_line_step: float = 0.35  # bins; the main lobe is no parabola beyond
    short_line_step: float = 0.02  # bins, over which the curvature stays as it is
    removal_trials: int = 20  # a frame; where lines are no true model, dropped ones would return for ever
    removal_samples: int = 2**17  # of the frame, times its trials
    static_lines: int = 12  # at zero Doppler; the paper's scenes, which need super-resolution, have ten in all

    # --- Bursts
    least_sweep: float = 4.0  # range bins in a ramp, under which a chirp is as good as a tone
    slow_sweep: float = 40.0  # under which a cluster of objects can mimic it
    slow_level: float = 4.0  # its power in each receiver; what lines leave at a frame's edges is fainter
    alone_share: float = 0.8  # of the power, which no cluster's chirp explains
    same_rate: float = 0.03  # relative; the rates of one interferer's bursts scatter by about this
    like_rate: float = 0.2  # the same for the errors that a burst's fit leaves
    rate_steps: tuple[float, float] = (0.3, 0.06)  # relative: whole bursts, whose filter misleads the search; cut
    widest_shift: float = 0.35  # cycles per sample between an echo and its burst
    bursts_for_lattice: int = 4  # any three span one
    faint_sender: float = 3.0  # times that evidence, under which others of a sender's bursts may have been missed
    staying: float = 0.8  # of the evidence that admits a burst, so that it does not flicker
    kind_margin: float = 0.05  # of the misfit; about what the rival kind's extra step gains anyway
    cut_evidence: float = 20.0  # for a cut, of which a ramp has some hundreds to choose from
    saturated: float = 0.55  # of the frame under bursts, from which one channel is tried for a sender's echoes
    atoms_for_channel: float = 4.0  # in each row; fewer take little from the objects, and tell the echoes apart
    rows_a_term: int = 4  # of the channel's polynomial, each of which takes a row's worth of the frame
    channel_samples: int = 2**18  # of a frame, whose rows are all fitted at once
    channel_gains: int = 1024  # at most, for the time that their step takes
    ghost_flutter: float = 0.15  # of its amplitude; objects that share a range beat by more
    fastest_migration: float = 0.06  # bins a ramp: half a cycle of Doppler, with a sweep of 12% of the carrier

    # --- The disturbance
    stretch_windows: tuple[int, ...] = (5, 21)  # samples: for short, loud stretches and for long, faint ones
    stretch_edge: float = 1.7  # where a loud stretch meets the noise
    faintest_stretch: float = 1.8  # of a long one; real noise drifts by less
    quiet_quantiles: tuple[tuple[float, float], ...] = ((0.5, 1.3), (0.1, 2.0))  # of block powers, with their margins
    telling: float = 0.4  # of a sample's noise, which the fits must leave for it to count towards λ
    coherent_ramps: int = 9  # over which a stretch is tested for one Doppler
    least_coherence: float = 0.65  # which eight random phases reach in 3% of the cases
    excess_exponent: float = 1.5  # what a burst leaves is coloured and partly coherent, so it weighs less than 1/v
    wander_levels: tuple[float, ...] = (0.001, 0.007, 0.05, 0.35, 2.5)  # of the residual's power, that are tried
    widest_wander: float = 0.03  # the variance of a step; a wilder burst would lose its phase within 30 samples
    wander_lifetime: float = 0.125  # of a ramp; slower changes are the atoms' to fit

    # --- Warnings
    warned_loss_db: float = 3.0
    nearly_all: float = 0.85  # of the ramps or samples, hit so that the noise cannot be measured beside them
    white_enough: float = 0.6  # independent samples per sample; measured receivers have 0.8 and more

    # --- Limits on time and memory
    echoes_an_iteration: int = 4
    most_bursts: int = 6  # in a row
    atoms_a_row: tuple[int, int] = (3, 24)  # at least and at most
    atom_samples: int = 2**20  # of all atoms in all channels, between those two
    longest_ramp: int = 2**15  # samples, past which bursts are only masked
    prediction_order: int = 48  # of a ghost's whitening
    gradient_steps: tuple[int, int] = (4, 24)  # at most: for the lines, and for the profile, which is cheaper
    exact_work: float = 1e7  # products, past which the lines' Gram matrix is approximate
    group_size: int = 32  # lines that share a posterior covariance, in a scene of more than twice as many
    cells_an_addition: int = 64  # of the map, for each line that an iteration may add
    cells_a_line: int = 8  # of the map; more lines could fit anything
    line_samples: int = 2**23  # of all lines' factors along ramps and samples


USUAL = TUNING = Tuning()
