"""A scenario: everything that decides a simulated frame, and how it is to be treated."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from vss.model.coding import Coding
from vss.model.filters import Filter
from vss.model.radar import Radar
from vss.simulation.fields import shorthand, storage
from vss.simulation.fields.equipment import AntennaArray, FrontEnd
from vss.simulation.fields.parts import (
    MAX_SCENE_SAMPLES,
    ROUNDING,
    SCATTERERS,
    Algorithm,
    AssumedFilter,
    Interferer,
    RandomEchoes,
    RandomObjects,
    Roadside,
    Target,
    TrueFilter,
    Victim,
)
from vss.simulation.fields.sections import Cure, FieldError, entry, number, rounded
from vss.simulation.physics.codes import code_weights
from vss.simulation.physics.encounters import check_cost
from vss.simulation.physics.front_end import Shaping, with_high_pass
from vss.simulation.physics.timeline import Turns

NEAREST = 0.1  # metres; the radar equation has no value at 0
_MAX_ECHO_COST = 3e8  # samples of scatterers that are no plain lines: a few seconds
MAX_SEED = 2**53 - 1  # what a browser can hold exactly
_DEMO_INTERFERER = Interferer(ramps=8, time_offset=100e-6, random_paths=RandomEchoes(count=9))


class Scenario(storage.Document):
    """A scene in SI units. `Scenario()` is the paper's Simulation II with its third interferer.

    Sections may be given as dictionaries: `Scenario(victim={"ramps": 32}, sir_db=-30)`. A real radar may be given
    by name: `Scenario(victim="awr1843", objects=[{"kind": "pedestrian", "range": 20}])`.
    """

    victim: Victim = entry(Victim(), "Victim radar", "The radar whose frame is disturbed.")
    objects: tuple[Target, ...] = entry((), "Objects", "Objects at given places, besides the drawn ones.", 200)
    random_objects: RandomObjects = entry(RandomObjects(), "Random objects", "Objects drawn as in the paper.")
    interferers: tuple[Interferer, ...] = entry((_DEMO_INTERFERER,), "Interferers", "The other radars.", 64)
    pick_one_interferer: bool = entry(False, "Pick one", "The seed picks one of the interferers; the rest are silent.")
    interference_model: Literal["paper", "physical"] = entry(
        "paper",
        "Interference model",
        "The paper's (endless ramps, one envelope for all paths), or mix, filter, sample.",
    )
    snr_db: float = number(60.0, "SNR", "All objects' energy in the frame over one sample's noise.", -50, 200, "dB")
    sir_db: float = number(-20.0, "SIR", "All objects' energy in the frame over the interference's.", -120, 200, "dB")
    seed: int = number(0, "Seed", "Decides all that is drawn: objects, paths, phases and noise.", 0, MAX_SEED)
    filter: TrueFilter = entry(TrueFilter(), "True filter", "The receiver's anti-aliasing filter.")
    assumed_filter: AssumedFilter = entry(AssumedFilter(), "Assumed filter", "The filter that the algorithm assumes.")
    algorithm: Algorithm = entry(Algorithm(), "Algorithm", "The method and its settings.")
    levels: Literal["ratios", "link-budget"] = entry(
        "ratios", "Levels", "Set by the SNR and the SIR, or by powers, gains, distances and RCS."
    )
    antennas: AntennaArray = entry(AntennaArray(), "Antennas", "The victim's receivers and transmitters.")
    front_end: FrontEnd = entry(FrontEnd(), "Front end", "What the receiver does besides its low-pass filter.")
    roadside: Roadside = entry(Roadside(), "Roadside", "Standing clutter along the road.")
    range_migration: bool = entry(
        False, "Range migration", "Objects move during the frame, and their Doppler shifts the beat too."
    )

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, values: Any) -> Any:
        return shorthand.expanded(values) if isinstance(values, dict) else values

    @model_validator(mode="after")
    def _possible(self) -> Self:
        self._check_size()
        self._check_ranges()
        if self.victim.receiver == "real" and self.filter.centre:
            text = "A real receiver's filter is symmetric: set its centre to 0."
            raise FieldError("filter.centre", text, Cure("filter.centre", 0.0))
        if self.front_end.high_pass > (highest := self.victim.sample_rate / 4):
            text = f"The high-pass would take most of the band: keep it under {highest / 1e3:g} kHz."
            raise FieldError("front_end.high_pass", text, Cure("front_end.high_pass", rounded(highest / 5, 2)))
        check_cost(self.victim, self.turns, self.interferers, self.aaf)
        return self

    def _check_size(self) -> None:
        victim, (transmitters, receivers, ramps, samples) = self.victim, self.shape
        if (most := MAX_SCENE_SAMPLES // (transmitters * receivers * samples)) < ramps:
            raise FieldError(
                "antennas.receivers" if receivers > 1 else "antennas.transmitters",
                f"{transmitters * receivers} channels of {ramps} × {samples} samples pass a scenario's limit of 2^20 "
                "samples: take fewer antennas or ramps.",
                Cure("victim.ramps", most) if most else Cure("antennas.receivers", 1),
            )
        if transmitters * (samples - 1) / victim.sample_rate > victim.ramp_period * ROUNDING:
            name, value = victim.room_for(transmitters)
            raise FieldError(
                "antennas.transmitters",
                f"{transmitters} transmitters in turn take {transmitters * victim.duration * 1e6:.4g} µs, longer than "
                f"the ramp period of {victim.ramp_period * 1e6:g} µs: lengthen the period or take fewer transmitters.",
                Cure(f"victim.{name}", value),
            )
        count = sum(SCATTERERS[one.kind] for one in self.objects) + self.random_objects.count + self.roadside.count
        cost = count * transmitters * ramps * samples
        if not self.steady and cost > _MAX_ECHO_COST:
            raise FieldError(
                "range_migration" if self.range_migration else "victim.dither" if victim.dither else "victim.ramps",
                f"{count} scatterers that move through so large a frame are past what a scenario may cost to simulate: "
                "take fewer of them, or fewer ramps.",
                Cure("victim.ramps", max(int(ramps * _MAX_ECHO_COST / cost), 1)),
            )

    def _check_ranges(self) -> None:
        ranges = {f"objects.{index}.range": target.range for index, target in enumerate(self.objects)}
        if self.random_objects.count:
            ranges["random_objects.max_range"] = self.random_objects.max_range
            ranges["random_objects.min_range"] = self.random_objects.min_range
        for path, distance in ranges.items():
            if distance >= self.victim.max_range:
                raise FieldError(
                    path,
                    f"{distance:g} m is past this radar's maximum range of {self.victim.max_range:.4g} m: "
                    "come nearer, sample faster or flatten the slope.",
                    Cure(path, rounded(0.8 * self.victim.max_range, 3, math.floor)),
                )
            if distance < NEAREST and self.levels == "link-budget":
                text = f"The radar equation does not hold this near: keep at least {NEAREST} m away."
                raise FieldError(path, text, Cure(path, NEAREST) if self.victim.max_range > NEAREST else None)

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """(transmitters, receivers, ramps, samples). The frame of a single antenna leaves the first two out.

        Under a code the transmitters share one entry, and the frame leaves that axis out.
        """
        victim = self.victim
        return victim.turns_of(self.antennas.transmitters), self.antennas.receivers, victim.ramps, victim.samples

    @property
    def sending(self) -> int:
        """How many transmitters send at once."""
        return 1 if self.victim.code in ("none", "tdm") else self.antennas.transmitters

    @property
    def doppler_folds(self) -> int:
        """How many Dopplers, evenly spaced, the code cannot tell apart."""
        weights = code_weights(self.victim, self.antennas.transmitters, self.seed)
        return len(weights) if weights is not None and len(weights) == weights.shape[1] else 1

    @property
    def steady(self) -> bool:
        """Whether each scatterer is one plain line."""
        victim = self.victim
        return victim.code == "none" and not (self.range_migration or victim.dither or victim.frequency_dither)

    @property
    def radar(self) -> Radar:
        """The frame's radar. With dither, its ramp period is the mean one.

        Its coding holds the code as programmed, and the dither unless several transmitters have an axis of their own.
        """
        victim, turns = self.victim, self.shape[0]
        period, coding = victim.ramp_period + turns * victim.dither / 2, None
        if turns == 1 and (victim.code != "none" or victim.dither or victim.frequency_dither):
            sent = self.turns
            coding = Coding(
                code_weights(victim, self.antennas.transmitters, self.seed),
                sent.times - period * np.arange(victim.ramps) if victim.dither else None,
                sent.offsets if victim.frequency_dither else None,
            )
        return replace(victim.radar, ramp_period=period, antennas=self.antennas.build(), coding=coding)

    @property
    def turns(self) -> Turns:
        """When each of the victim's ramps is sent."""
        return Turns.of(self.victim, self.shape[0], self.seed)

    @property
    def aaf(self) -> Filter:
        """The true filter. With a high-pass it is a `vss.MeasuredResponse` of both."""
        return with_high_pass(self.filter.build(self.filter.kind), self.front_end.high_pass / self.victim.sample_rate)

    @property
    def shaping(self) -> Shaping:
        """What the receiver does to the objects and the noise."""
        parts, low_pass = self.front_end, self.filter.build(self.filter.kind)
        corner = parts.high_pass / self.victim.sample_rate
        return Shaping(low_pass if parts.filters_all else None, corner, 10 ** (parts.adc_noise_db / 10))

    @property
    def assumed_aaf(self) -> Filter | None:
        """The `aaf` to give `vss.mitigate`."""
        if self.assumed_filter.kind == "unknown":
            return None
        return self.aaf if self.assumed_filter.kind == "same" else self.assumed_filter.build(self.assumed_filter.kind)

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """From `values` as `to_dict` gives them. A newer version is refused."""
        return cls(**shorthand.as_stored(storage.unversioned(values, "scenario")))

    def get(self, path: str) -> Any:
        """The value at a dotted `path`, such as "interferers.0.slope"."""
        return storage.value_at(self.model_dump(), path)

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A copy with the `changes`, new values by dotted path, checked as a whole. A `*` stands for every list item.

        A dictionary changes only the fields that it names. Where the receiver becomes one-sided or ceases to be, the
        filter's band follows it, unless the changes give its centre.
        """
        before, changes = self.model_dump(), storage.flattened(changes)
        return type(self)(**shorthand.with_band_released(before, storage.changed(before, changes), changes))
