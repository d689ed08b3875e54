"""Tests wait for a state, never for a fixed time."""

import time


def until(condition, seconds=120):
    """The condition's first true value. Only a failing test waits all the `seconds`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return value
