"""A scenario: everything that decides a simulated frame, and how it is to be treated."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import model_validator

from vss.model.filters import Butterworth, RaisedCosine
from vss.simulation import storage
from vss.simulation.encounters import check_cost
from vss.simulation.parts import (
    Algorithm,
    AssumedFilter,
    Interferer,
    RandomEchoes,
    RandomObjects,
    Target,
    TrueFilter,
    Victim,
)
from vss.simulation.sections import FieldError, entry, number

MAX_SEED = 2**53 - 1  # what a browser can hold exactly
_DEMO_INTERFERER = Interferer(ramps=8, time_offset=100e-6, random_paths=RandomEchoes(count=9))


class Scenario(storage.Document):
    """A scene in SI units. `Scenario()` is the paper's Simulation II with its third interferer.

    Sections may be given as dictionaries: `Scenario(victim={"ramps": 32}, sir_db=-30)`.
    """

    victim: Victim = entry(Victim(), "Victim radar", "The radar whose frame is disturbed.")
    objects: tuple[Target, ...] = entry((), "Objects", "Objects at given places, besides the drawn ones.", 200)
    random_objects: RandomObjects = entry(RandomObjects(), "Drawn objects", "Objects drawn as in the paper.")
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

    @model_validator(mode="before")
    @classmethod
    def _listed_objects_stand_alone(cls, values: Any) -> Any:
        """Whoever lists objects and says nothing of drawn ones wants none drawn."""
        if isinstance(values, dict) and values.get("objects") and "random_objects" not in values:
            return {**values, "random_objects": {"count": 0}}
        return values

    @model_validator(mode="after")
    def _possible(self) -> Self:
        ranges = {f"objects.{index}.range": target.range for index, target in enumerate(self.objects)}
        if self.random_objects.count:
            ranges["random_objects.max_range"] = self.random_objects.max_range
        for path, distance in ranges.items():
            if distance >= self.victim.max_range:
                raise FieldError(
                    path,
                    f"{distance:g} m is past this radar's maximum range of {self.victim.max_range:.4g} m: "
                    "come nearer, sample faster or flatten the slope.",
                )
        if self.victim.receiver == "real" and self.filter.centre:
            raise FieldError("filter.centre", "A real receiver's filter is symmetric: set its centre to 0.")
        check_cost(self.victim, self.interferers, self.aaf)
        return self

    @property
    def aaf(self) -> RaisedCosine | Butterworth:
        """The true filter."""
        return self.filter.build(self.filter.kind)

    @property
    def assumed_aaf(self) -> RaisedCosine | Butterworth | None:
        """The `aaf` to give `vss.mitigate`."""
        if self.assumed_filter.kind == "unknown":
            return None
        return self.aaf if self.assumed_filter.kind == "same" else self.assumed_filter.build(self.assumed_filter.kind)

    def get(self, path: str) -> Any:
        """The value at a dotted path, such as "interferers.0.slope"."""
        return storage.value_at(self.model_dump(), path)

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A copy with new values at dotted paths, checked as a whole. A `*` stands for every item of a list.

        A dictionary changes only the fields that it names.
        """
        return type(self)(**storage.changed(self.model_dump(), storage.flattened(changes)))
