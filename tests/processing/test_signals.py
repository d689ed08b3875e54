import subprocess
import sys

import pytest

SCRIPT = """
import signal, sys
from vss.processing.signals import termination_as_interrupt
signal.signal(signal.SIGHUP, getattr(signal, sys.argv[1]))
with termination_as_interrupt():
    try:
        signal.raise_signal(signal.SIGHUP)
        print("went on")
    except KeyboardInterrupt:
        signal.raise_signal(signal.SIGHUP)
        print("cleaned up")
signal.raise_signal(signal.SIGHUP)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGHUP")
@pytest.mark.parametrize(("inherited", "outcome"), [("SIG_DFL", "cleaned up"), ("SIG_IGN", "went on")])
def test_a_hang_up_interrupts_once_and_never_under_nohup(inherited, outcome):
    assert subprocess.check_output([sys.executable, "-c", SCRIPT, inherited], text=True).strip() == outcome
