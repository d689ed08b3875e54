"""Whether a recording's ramps are read under a coding, in the order sent, or sorted by their turns."""

from dataclasses import replace

import numpy as np

from vss.files.configs.setup import Setup
from vss.files.findings import Findings
from vss.files.keywords import Options
from vss.model.coding import Coding
from vss.model.errors import InputError


def apply_coding(setup: Setup, options: Options, findings: Findings) -> tuple[Setup, Options]:
    """The setup with the coding that holds. The user's outranks the configuration's, and so does a count of turns."""
    given, turns = options.coding, options.transmitters or setup.transmitters or 1
    if given is None and not (setup.coding and turns > 1):
        return setup, options
    if given is None or given == Coding():
        if setup.coding is None:
            return setup, options
        findings.note("coding", "none", "user", f"{setup.name} gives one")
        in_turn = setup.coding.weights is None or np.count_nonzero(setup.coding.weights, axis=0).max() == 1
        if in_turn and setup.coding.transmitters == turns:
            return replace(setup, coding=None), options
        return replace(setup, coding=None, transmit_masks=()), options
    if given.transmitters == 1 and (turns > 1 or (setup.coding and setup.coding.transmitters > 1)):
        given = _for_each(given, np.eye(turns) if turns > 1 else setup.coding.weights)  # type: ignore[union-attr]
    if options.transmitters not in (None, 1, given.transmitters):
        raise InputError(
            f"transmitters is {options.transmitters}, but the coding is for {given.transmitters}: leave it out."
        )
    masks = setup.transmit_masks
    if len(masks) == 1:  # they send together, and the coding tells them apart
        masks = tuple(1 << bit for bit in range(masks[0].bit_length()) if masks[0] >> bit & 1)
    masks = masks if len(masks) == given.transmitters else ()
    setup = replace(setup, coding=given, transmitters=setup.transmitters and 1, transmit_masks=masks)
    return setup, replace(options, transmitters=1)


def _for_each(common: Coding, weights: np.ndarray) -> Coding:
    """A code that is `common` to all transmitters, on top of the `weights` that tell them apart."""
    ramps = np.lcm(weights.shape[1], 1 if common.weights is None else common.weights.shape[1])
    return replace(common, weights=Coding(weights).over(ramps)[0] * common.over(ramps)[0])
