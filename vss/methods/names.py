"""The one list of the methods, and that of the detectors. They stand apart from their code, so they load nothing."""

from typing import Literal, NamedTuple


class Caption(NamedTuple):
    """What people read: a display name, and one plain line."""

    label: str
    description: str


class Method(NamedTuple):
    """A method's `function`, as "module:name", what people read of it, and its colour, marker and dash in figures.

    A method that `cleans` maps a `Problem` to a `Removal`, and a detector follows. One that `fits` the objects too
    yields an `Estimate` an iteration. One that `fits-one-antenna` only cleans an array, channel by channel.
    """

    function: str
    label: str
    description: str
    style: tuple[str, str, str]
    kind: Literal["cleans", "fits", "fits-one-antenna"] = "cleans"
    uses_filter: bool = False


CATALOGUE = {
    "vss": Method(
        "vss.inference.solver:run",
        "VSS",
        "Subtracts a model of the bursts, and lets what it cannot explain count for little.",
        ("#1f78d1", "circle", "solid"),
        "fits",
        uses_filter=True,
    ),
    "vss-paper": Method(
        "vss.inference.paper.run:factorised",
        "VSS (paper)",
        "The published algorithm: an exact model of one burst a ramp.",
        ("#ee6677", "square", "solid"),
        "fits-one-antenna",
        uses_filter=True,
    ),
    "vss-joint": Method(
        "vss.inference.paper.run:joint",
        "VSS (joint)",
        "The published algorithm, with objects and bursts fitted together.",
        ("#aa4499", "diamond", "solid"),
        "fits-one-antenna",
        uses_filter=True,
    ),
    "masking": Method(
        "vss.methods.masking:run",
        "Masking",
        "Fits the objects to the clean samples, and fills the hit ones from that fit.",
        ("#5cc8f0", "cross", "dashdot"),
        "fits",
    ),
    "zeroing": Method(
        "vss.methods.zeroing:remove", "Zeroing", "Sets the hit samples to zero.", ("#e69f00", "triangle-down", "dash")
    ),
    "tapered-zeroing": Method(
        "vss.methods.zeroing:remove_with_taper",
        "Tapered zeroing",
        "Fades into each gap and out of it, as TI's radar chips can.",
        ("#8844ff", "hourglass", "dash"),
    ),
    "interpolation": Method(
        "vss.methods.interpolation:remove",
        "Interpolation",
        "Bridges the hit samples with a straight line, as TI's radar chips can.",
        ("#ccbb66", "triangle-right", "longdash"),
    ),
    "imat": Method(
        "vss.methods.imat:remove",
        "IMAT",
        "Refills the hit samples from the peaks of each ramp's spectrum.",
        ("#bb2244", "star", "longdash"),
    ),
    "ramp-filter": Method(
        "vss.methods.ramp_filter:remove",
        "Ramp filter",
        "Cuts each range bin down to its level in the quieter ramps nearby.",
        ("#88aaff", "pentagon", "longdash"),
    ),
    "nulling": Method(
        "vss.methods.nulling:remove",
        "Nulling",
        "Removes the interferer's direction from the hit samples. Needs several receivers.",
        ("#776677", "hexagon", "longdash"),
    ),
    "mca": Method(
        "vss.methods.mca:remove",
        "MCA",
        "Splits each ramp into steady tones and short bursts, and keeps the tones.",
        ("#009e73", "triangle-up", "dash"),
    ),
    "none": Method(
        "vss.methods.removal:remove_nothing",
        "No mitigation",
        "Looks for objects in the frame as it was received.",
        ("#9aa0a8", "x", "dot"),
    ),
}
METHOD_CAPTIONS = {name: Caption(method.label, method.description) for name, method in CATALOGUE.items()}
DETECTOR_CAPTIONS = {
    "lines": Caption("Line estimator", "Fits each object as a tone, and so tells close ones apart."),
    "cfar": Caption("CFAR", "Takes the peaks of a windowed map that stand out from the cells around them."),
}
METHODS = tuple(CATALOGUE)
DETECTORS = tuple(DETECTOR_CAPTIONS)
