"""Jobs for test_jobs.py, in a module that a worker can import."""

import os
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info

from vss import InputError
from vss.web.jobs import Update


def count(steps, size=0):
    for step in range(steps):
        yield Update({"step": step, "padding": "x" * size})


def ramps():
    yield Update({}, {"signal": np.arange(300 * 1000, dtype=float).reshape(300, 1000)})


def until(path):
    yield Update({"pid": os.getpid()})
    while not Path(path).exists():
        time.sleep(0.01)
        yield None


def deaf():
    yield Update({"pid": os.getpid()})
    time.sleep(600)


def die():
    os._exit(1)


def refuse():
    raise InputError("Take fewer ramps.")


def crash():
    raise KeyError("/a/private/path")


def surroundings(_name=None):
    return os.getpid(), {pool["num_threads"] for pool in threadpool_info()}
