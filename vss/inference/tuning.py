"""The thresholds by which the default method decides, each with its reason. The lines have theirs in scene/tuning.py.

`python -m benchmarks.ablation` switches the rules off one by one, and shows what each is worth.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Powers are over the noise's, and evidence is in nats."""

    # --- The stages
    most_iterations: int = 25  # of a stage
    steady_noise: float = 0.15  # the noise's relative fall, under which it is at rest
    clean_loss_db: float = 1.0  # under it, cleaning does not go on to atoms or lines
    small_frame: int = 2**13  # samples of one antenna, up to which lines replace the blurred spectrum
    as_good: float = 1.1  # the lines' misfit over the spectrum's, up to which they explain the scene
    fewest_ramps: int = 8  # for a median over Doppler that objects do not fill

    # --- The scene's spectrum
    false_cells: float = 0.001  # the chance that noise occupies a cell
    spectrum_gain: float = 0.002  # a sample, under which conjugate gradients end
    spectrum_steps: int = 40
    spectrum_error: float = 0.005  # of the scene's power, which they leave in the frame's corners
    steady_echo: float = 0.1  # the lower quartile of a ridge's power over its mean; many echoes have 0.29

    # --- Hits
    false_stretches: float = 0.002  # the chance that noise has one, in a frame and for a window
    plainly_loud: float = 20.0  # 13 dB: real noise has glitches and drift below it, which change no frame
    own_noise: float = 0.1  # of the echoes' power, which the radar's own noise on them may have
    least_hit: float = 0.1  # of the noise's energy, from which loud stretches count beside any echo
    stretch_edge: float = 1.7  # where a loud stretch meets the noise
    faintest_stretch: float = 1.8  # of a long one; real noise drifts by less
    quiet_quantiles: tuple[tuple[float, float], ...] = ((0.5, 1.3), (0.1, 2.0))  # of block powers, with their margins
    least_free: float = 0.4  # of a sample's noise, which the fits must leave for it to count towards λ
    one_direction: float = 10.0  # the loudest eigen-channel over the quietest; measured receivers have up to 7
    broad: float = 0.3  # of the band, which a noise-like interferer fills at the least
    faintest_removed: float = 3.0  # of a tone that fills a ramp, and of the settling's drift
    slow_swing: float = 0.4  # the steps' power over the swing's; settling has under 0.1, and a burst about 1

    # --- Bursts
    plain_chirp: float = 3.0  # its match over the best tone's, which a cluster of echoes does not reach
    false_bursts: float = 0.001  # the chance that noise has one, in a frame
    false_loud_bursts: float = 0.01  # the same in a stretch that is plainly loud, where a false one changes little
    echo_threshold: float = 8.0  # T_β: a false echo takes the noise of one sample, so it may be common
    echoes_an_iteration: int = 4
    most_atoms: int = 24  # in a row
    worthwhile_share: float = 0.2  # of the misfit, which a step on the filter or a channel must take to earn the next
    fall_for_retry: float = 0.65  # of what is left, before a row or the filter is tried again
    plain_fall: float = 0.35  # of the misfit: more than three atoms or a filter take from phase noise by chance
    worth_modelling: float = 0.08  # of a row lost; below it a better model could regain under 0.4 dB of that row
    worth_regaining: float = 0.08  # of the frame lost: 0.4 dB, for which the atoms get no further iteration
    as_good_as_lost: float = 0.75  # of a row; an ordinary oscillator's phase noise takes 0.6 at 35 dB
    filling: float = 0.3  # of a row, from which a burst may be the noise estimate itself
    kind_margin: float = 0.05  # of the misfit; about what the extra step of the rival kind of echoes gains anyway
    steps_before_doubt: int = 3  # of the atoms; before, missing echoes are the likelier cause of a loss
    loss_for_doubt: float = 0.25  # of the loudest rows, from which a given filter meets a learned one
    saturated: float = 0.55  # of the frame under bursts, from which one channel is tried for a sender's echoes
    atoms_for_channel: float = 4.0  # in each row; fewer take little from the objects, and tell the echoes apart
    longest_ramp: int = 2**15  # samples, past which bursts are only masked

    # --- Ghosts
    ghost_flutter: float = 0.15  # of its amplitude; objects that share a range beat by more
    ridges_for_a_code: float = 5.0  # incoherent range bins for each coherent one, from which the code is our own

    # --- Warnings
    warned_loss_db: float = 3.0
    nearly_all: float = 0.85  # of the ramps or samples, hit so that the noise cannot be measured beside them
    white_enough: float = 0.6  # the noise's mean over its level in the band; measured receivers have 0.8 and more


USUAL = Tuning()
