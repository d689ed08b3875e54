"""Whether a recording's ramps are read under a coding, in the order sent, or sorted by their turns."""

from dataclasses import replace

import numpy as np

from vss.files.configs.chirps import bits_of
from vss.files.configs.setup import Setup
from vss.files.findings import Findings
from vss.files.keywords import Options
from vss.model.coding import Coding
from vss.model.errors import InputError


def apply_coding(setup: Setup, options: Options, findings: Findings) -> tuple[Setup, Options]:
    """Both with the coding that holds. The user's outranks the configuration's, and so does a count of turns."""
    given, stated, turns = options.coding, setup.coding, options.transmitters or setup.transmitters or 1
    if given == Coding() or (given is None and (stated is None or (options.transmitters or 1) > 1)):
        if stated is not None:
            findings.note("coding", "none", "user", f"{setup.name} gives one")
        if stated and given is None and (stated.over(1)[0] != 0).sum() > 1:
            findings.doubt(
                f"By {setup.name} the transmitters send at once, under a code. Read in turns, they give ghosts and "
                "wrong angles: leave transmitters out."
            )
        return replace(setup, coding=None), options
    coding, masks = given or stated or Coding(), setup.coded_masks if stated else setup.transmit_masks
    if given and given.transmitters == 1:  # what it says holds for all the transmitters
        if stated and stated.weights is not None and stated.transmitters > 1:
            coding = _for_each(given, stated.weights)
        elif 1 < turns <= 64:
            coding = _for_each(given, np.eye(turns))
    elif given and len(set(masks)) == 1:  # they send together, and the coding tells them apart
        masks = tuple(1 << bit for bit in bits_of(masks[0]))
    if options.transmitters not in (None, 1, coding.transmitters):
        raise InputError(
            f"transmitters is {options.transmitters}, but the coding is for {coding.transmitters}: leave it out."
        )
    masks = masks if len(masks) == coding.transmitters else ()
    setup = replace(setup, coding=coding, transmitters=setup.transmitters and 1, transmit_masks=masks)
    return setup, replace(options, transmitters=1 if setup.transmitters is None else None)


def _for_each(common: Coding, weights: np.ndarray) -> Coding:
    """A code that is `common` to all transmitters, on top of the `weights` that tell them apart."""
    ramps = min(np.lcm(weights.shape[1], 1 if common.weights is None else common.weights.shape[1]), 2**16)
    return replace(common, weights=Coding(weights).over(ramps)[0] * common.over(ramps)[0])
