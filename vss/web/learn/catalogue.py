"""The lessons in their order."""

from vss.web.learn import basics, crossings, defences, directions, inference, remedies, sparsity
from vss.web.learn.lesson import Lesson, Slider

_LESSONS = (
    Lesson(
        "tone",
        "The tone",
        "A chirp becomes a tone",
        (Slider("Range", "m", 1, 18, 0.5, 6), Slider("Slope", "MHz/µs", 2, 10, 0.5, 10)),
        basics.tone,
    ),
    Lesson(
        "burst",
        "The burst",
        "A second radar becomes a burst",
        (
            Slider("The other radar's slope", "MHz/µs", 9, 9.85, 0.05, 9.7),
            Slider("Filter's band", "MHz", 1, 3, 0.25, 2.5),
        ),
        basics.burst,
    ),
    Lesson("floor", "The floor", "Why the floor rises", (Slider("SIR", "dB", -30, 50, 2, -4),), basics.floor),
    Lesson(
        "baselines",
        "Zeroing, MCA",
        "What zeroing and MCA cost",
        (Slider("Burst length", "samples", 8, 80, 4, 40), Slider("SIR", "dB", -50, -10, 5, -20)),
        remedies.baselines,
    ),
    Lesson(
        "sparse",
        "Add and prune",
        "How sparse Bayesian learning adds and prunes a line",
        (Slider("Step", "", 1, sparsity.STEPS, 1, 1), Slider("Threshold", "dB", 3, 24, 1, 11)),
        sparsity.adding_and_pruning,
    ),
    Lesson(
        "separation",
        "Separation",
        "Separating the two",
        (Slider("Iteration", "", 1, inference.ITERATIONS, 1, 1), Slider("SIR", "dB", -40, 0, 5, -20)),
        inference.separation,
    ),
    Lesson(
        "filter",
        "Wrong filter",
        "A wrong filter",
        (Slider("The true filter's order", "", 2, 10, 1, 4), Slider("SIR", "dB", -30, 20, 5, -15)),
        inference.wrong_filter,
        panels=4,
    ),
    Lesson(
        "masking",
        "Masking",
        "Where masking suffices, and where only a model helps",
        (Slider("Burst length", "samples", 10, 130, 10, 10),),
        remedies.masking,
    ),
    Lesson(
        "antennas",
        "Antennas",
        "What a second antenna buys",
        (Slider("Receivers", "", 1, 4, 1, 2), Slider("The other radar's direction", "°", -60, 60, 5, -25)),
        directions.second_antenna,
        panels=4,
    ),
    Lesson(
        "crossings",
        "Crossings",
        "Reading the other radar from its crossings",
        (Slider("The other radar's slope", "MHz/µs", -12, -3, 1, -6), Slider("Its period", "µs", 11, 25, 0.5, 17)),
        crossings.reading,
    ),
    Lesson(
        "defences",
        "Defences",
        "What a code and a dither buy",
        (Slider("The other radar's slope", "MHz/µs", 6, 10, 0.5, 10), Slider("Dither", "MHz", 0, 60, 5, 30)),
        defences.defences,
        panels=4,
    ),
)
LESSONS = {lesson.name: lesson for lesson in _LESSONS}
