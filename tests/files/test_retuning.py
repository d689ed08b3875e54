from dataclasses import replace

import pytest

import vss
from vss.files.configs.retuning import retuned
from vss.files.configs.ti_lines import read_cfg
from vss.files.formats.text import decode

PROFILE = "profileCfg  0\t77 100 6 60 0 0 29.982 0 256 10000 0 0 30% 77 GHz"
LINES = [
    "% Größe: 77 µs",
    "%profileCfg 0 77 100 6 60 0 0 29.982 0 256 10000 0 0 30",
    "channelCfg 1 3 0",
    PROFILE,
    "profileCfg 1 78 100 6 60 0 0 20 0 256 10000 0 0 30",
    "chirpCfg 0 0 0 0 0 0 0 1",
    "chirpCfg 1 1 0 0 0 0 0 2",
    "frameCfg 0 1 32 0 100 1 0",
]
LOW_POWER = (
    "channelCfg 7 1 0\nchirpComnCfg 10 0 0 128 0 28 0\nchirpTimingCfg 6 32 0 40 60.5\nframeCfg 32 0 1400 1 250 0"
)


def advice_for(content, *steps, transmitters=2):
    """Each step adds to some of the radar's fields."""
    setup = read_cfg("radar.cfg", decode(content))
    now = vss.Radar(**setup.numbers() | {"ramp_period": setup.ramp_period * transmitters}, ramp_span=setup.ramp_span)
    present = vss.Change("none", now, 0.0, 0.0, 0.1, (0.1, 0.1), 0.1, (0.1, 0.1))
    radars = (replace(now, **{name: getattr(now, name) + more for name, more in step.items()}) for step in steps)
    return vss.Advice(present, tuple(replace(present, radar=radar) for radar in radars), ())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("space", [" ", "\xa0"])
def test_only_the_one_number_changes(encoding, end, space):
    text = end.join(LINES).replace(" ", space)
    content = text.encode(encoding)
    better = retuned("radar.cfg", content, advice_for(content, {"start_frequency": 2.125e9}))
    assert better.content == text.replace("\t77", "\t79.125").encode(encoding)
    assert better.edits == ("line 4: startFreq 77 to 79.125",)


@pytest.mark.parametrize(
    ("step", "profile"),
    [
        ({"slope": -2e12, "start_frequency": 88e6}, "77.1 100 6 60 0 0 27.982"),  # startFreq lies 6 µs earlier
        ({"ramp_period": 32e-6}, "77 116 6 60 0 0 29.982"),  # two chirps share it
    ],
)
def test_a_change_is_written_in_the_profile_s_terms(step, profile):
    content = "\n".join(LINES).encode()
    better = retuned("radar.cfg", content, advice_for(content, {}, step))
    assert better.content.decode().splitlines()[3] == PROFILE.replace("77 100 6 60 0 0 29.982", profile)


def test_a_low_power_part_has_its_own_record():
    advice = advice_for(LOW_POWER.encode(), {"start_frequency": 1e9}, transmitters=1)
    assert retuned("radar.cfg", LOW_POWER.encode(), advice).content.decode() == LOW_POWER.replace("60.5", "61.5")


def test_what_the_file_cannot_state_is_refused():
    content = "\n".join(LINES).replace("32 0 100", "32 0 11").encode()
    for advice, cause in (
        (advice_for(content, {}), "No change of a profile"),
        (advice_for(content, {"ramp_period": 32e-6}), "frame period"),
        (advice_for(content.replace(b"\t77", b"\t76"), {"start_frequency": 1e9}), "does not give the waveform"),
    ):
        with pytest.raises(vss.InputError, match=cause):
            retuned("radar.cfg", content, advice)
