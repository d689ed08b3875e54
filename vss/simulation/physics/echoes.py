"""The objects' signal in every channel, and the truth that a perfect method would report of it."""

from dataclasses import dataclass

import numpy as np
from scipy.constants import speed_of_light

from vss.model.lines import line_signal, tones, wrap
from vss.model.radar import channel_places
from vss.model.result import Detection
from vss.model.spectra import decibels
from vss.simulation.physics.codes import sent_weights
from vss.simulation.physics.scatterers import Scatterers
from vss.simulation.scenario import Scenario

_BLOCK = 2**19


@dataclass(frozen=True, eq=False)
class _Lines:
    """Before they alias, and before the filter's `responses` to them.

    `gains` are shaped (transmitters, receivers, lines), and a beat `drifts` each second. A ramp that starts 1 Hz higher
    turns a line by its entry of `delays`, in cycles, and these change by `delay_rates` each second.
    """

    beats: np.ndarray
    dopplers: np.ndarray
    drifts: np.ndarray
    gains: np.ndarray
    responses: np.ndarray
    delays: np.ndarray
    delay_rates: np.ndarray


def echoes(scenario: Scenario, scatterers: Scatterers) -> tuple[np.ndarray, tuple[Detection, ...]]:
    """A cube, and a target for each scatterer."""
    victim, radar, real = scenario.victim, scenario.radar, scenario.victim.receiver == "real"
    if not scatterers.ranges.size:
        return np.zeros(scenario.shape, float if real else complex), ()
    lines = _lines(scenario, scatterers)
    signal = (_steady if scenario.steady else _ramp_by_ramp)(scenario, lines)
    signal, channels = signal.real if real else signal, scenario.shape[0] * scenario.shape[1]
    scale = 1.0
    if scenario.levels == "ratios" and signal.any():
        scale = np.sqrt(10 ** (scenario.snr_db / 10) * channels) / np.linalg.norm(signal)
    beats, dopplers, amplitudes = (
        wrap(lines.beats),
        wrap(lines.dopplers) * (victim.ramps > 1),
        scale * lines.gains[0, 0] * lines.responses,
    )
    summed = signal.size * scenario.sending / (4 if real else 1)
    snrs = decibels(np.abs(amplitudes) ** 2 * summed / scenario.shaping.noise_density(beats))
    columns = (beats, dopplers, amplitudes, snrs, scatterers.ranges, scatterers.angles)
    targets = tuple(
        Detection(
            *(beat, doppler, amplitude, snr, 0.0, 0.0, distance, radar.velocity_of(doppler, victim.samples)),
            *((angle, 0.0) if radar.antennas else ()),
        )
        for beat, doppler, amplitude, snr, distance, angle in zip(*(each.tolist() for each in columns), strict=True)
    )
    return scale * signal, targets


def _lines(scenario: Scenario, scatterers: Scatterers) -> _Lines:
    victim, radar = scenario.victim, scenario.radar
    # A real receiver reports the positive one of a line's two halves, which for a falling ramp is the mirror.
    mirror = -1 if radar.mirrored else 1
    beats = scatterers.ranges / radar.metres_per_cycle * np.sign(victim.slope)
    dopplers = scatterers.velocities / (radar.speed_per_cycle(victim.samples) or 1)
    drifts = delay_rates = np.zeros(beats.size)
    if scenario.range_migration:
        carrier = victim.centre_frequency
        dopplers = dopplers * (1 - beats * victim.sample_rate / carrier)  # an echo left at an earlier frequency
        beats = beats + dopplers / (radar.ramp_period or 1) / victim.sample_rate
        delay_rates = 2 * scatterers.velocities / speed_of_light
        drifts = delay_rates * victim.slope / victim.sample_rate
    amplitudes = 10 ** (scatterers.levels / 20) * np.exp(2j * np.pi * scatterers.turns)
    places = channel_places(radar, scenario.antennas.transmitters, scenario.antennas.receivers)[..., :1]
    steering = np.exp(2j * np.pi * mirror * (places - places[0, 0]) * np.sin(scatterers.angles))
    gains, responses = amplitudes * steering, scenario.shaping.response(mirror * beats)
    delays = mirror * 2 * scatterers.ranges / speed_of_light
    return _Lines(mirror * beats, mirror * dopplers, mirror * drifts, gains, responses, delays, mirror * delay_rates)


def _steady(scenario: Scenario, lines: _Lines) -> np.ndarray:
    transmitters, receivers, ramps, samples = scenario.shape
    signal = np.empty(scenario.shape, complex)
    for transmitter, receiver in np.ndindex(transmitters, receivers):
        gains = lines.gains[transmitter, receiver] * np.exp(2j * np.pi * lines.dopplers * transmitter / transmitters)
        gains *= lines.responses
        signal[transmitter, receiver] = line_signal(wrap(lines.beats), wrap(lines.dopplers), gains, (ramps, samples))
    return signal


def _ramp_by_ramp(scenario: Scenario, lines: _Lines) -> np.ndarray:
    """At the ramps' own times. A scatterer is at its range in the middle of the frame, and its line is exact there."""
    transmitters, _, ramps, samples = scenario.shape
    radar, turns, from_middle = scenario.radar, scenario.turns, np.arange(samples) - samples / 2
    weights = None
    if radar.coding and radar.coding.weights is not None:
        weights = sent_weights(radar.coding, scenario.victim, scenario.seed)
        weights = weights.conj() if radar.mirrored else weights
    signal = np.zeros(scenario.shape, complex)
    step = max(1, _BLOCK // (ramps * samples))
    for transmitter, first in np.ndindex(transmitters, -(-lines.beats.size // step)):
        part = slice(first * step, (first + 1) * step)
        own, offsets = turns.times[transmitter::transmitters], turns.offsets[transmitter::transmitters]
        drifts, rates, moved = lines.drifts[part, None], lines.delay_rates[part, None], own - turns.times[-1] / 2
        shifts = drifts * moved + rates * offsets / radar.sample_rate
        slow = lines.dopplers[part, None] * own / (radar.ramp_period or 1) - shifts * samples / 2
        slow += offsets * (lines.delays[part, None] + rates * moved)
        beats = lines.beats[part, None] + shifts
        waves = tones(beats, samples) * (np.exp(2j * np.pi * slow) * scenario.shaping.response(beats))[..., None]
        waves *= np.exp(2j * np.pi * drifts * from_middle**2 / scenario.victim.sample_rate)[:, None]
        if weights is None:
            signal[transmitter] += np.tensordot(lines.gains[transmitter, :, part], waves, 1)
        else:
            gains = np.tensordot(weights.T, lines.gains[..., part], 1)
            signal[0] += (gains @ waves.swapaxes(0, 1)).swapaxes(0, 1)
    return signal
