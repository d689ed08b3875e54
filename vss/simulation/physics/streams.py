"""Each kind of draw has a stream of its own, so that changing one part of a scenario leaves the others as they were."""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """Stored scenarios depend on these numbers."""

    LISTED = 0
    DRAWN = 1
    NOISE = 2
    PICK = 3
    INTERFERER = 4
    DRAWN_ANGLES = 5
    BODY = 6
    ROADSIDE = 7
    DITHER = 8
    SETTLING = 9
    CODE = 10
    PHASE_SHIFTERS = 11
    FREQUENCY_DITHER = 12


def stream(seed: int, kind: Stream, *index: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed, spawn_key=(int(kind), *index))
