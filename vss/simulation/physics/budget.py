"""The link budget. Powers are in dB over the noise of one sample of one receiver, k·T₀·F·f_s."""

import math

import numpy as np
from scipy.constants import Boltzmann, speed_of_light

from vss.model.radar import Values
from vss.simulation.fields.parts import Interferer, Victim

USUAL_RCS_DBSM = {"point": 0.0, "pedestrian": -5.0, "car": 10.0}
_TEMPERATURE = 290  # K
_SIDELOBES_DB = 25.0


def beam_loss_db(angle: Values, width: float | None) -> Values:
    """A Gaussian beam, 3 dB down at half its `width`, over a flat floor of sidelobes."""
    return 0 * angle if width is None else np.minimum(12 * (angle / width) ** 2, _SIDELOBES_DB)


def echo_power_db(victim: Victim, ranges: np.ndarray, angles: np.ndarray, rcs_dbsm: np.ndarray) -> np.ndarray:
    """The radar equation, P·G²·λ²·σ/((4π)³·R⁴)."""
    sent = victim.power_dbm + victim.gain_dbi - beam_loss_db(angles, victim.beam_width)
    return _received_db(victim, sent + rcs_dbsm - 2 * _sphere_db(ranges), angles)


def interferer_power_db(victim: Victim, interferer: Interferer) -> float:
    """Friis's equation, P·G_I·G·λ²/(4πd)², for the direct path while it is in the filter's band."""
    towards_us = interferer.angle + math.pi
    past_us = 0.0 if interferer.heading is None else math.remainder(interferer.heading - towards_us, math.tau)
    sent = interferer.power_dbm + interferer.gain_dbi - beam_loss_db(past_us, interferer.beam_width)
    return float(_received_db(victim, sent + interferer.level_db - _sphere_db(interferer.distance), interferer.angle))


def _sphere_db(radius: Values) -> Values:
    return 10 * np.log10(4 * np.pi * radius**2)


def _received_db(victim: Victim, density_dbm: Values, angle: Values) -> Values:
    """From dBm/m² at the antenna. A real receiver's samples are √2·Re of a complex one's, noise included."""
    wavelength = speed_of_light / victim.centre_frequency
    area = victim.gain_dbi - beam_loss_db(angle, victim.beam_width) + 10 * math.log10(wavelength**2 / (4 * math.pi))
    noise_dbm = 10 * math.log10(Boltzmann * _TEMPERATURE * victim.sample_rate * 1e3) + victim.noise_figure_db
    return density_dbm + area - noise_dbm + real_scale_db(victim)


def real_scale_db(victim: Victim) -> float:
    """By how much an amplitude's square exceeds the power in the samples."""
    return 10 * math.log10(2) if victim.receiver == "real" else 0.0
