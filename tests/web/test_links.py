import base64
import json
import random
import zlib
from pathlib import Path

import pytest

import vss
from vss.simulation.presets import PRESETS
from vss.web.links import Setup, explore_link, read_link


def link_of(content):
    return f"/#v=1&s={base64.urlsafe_b64encode(zlib.compress(content)).decode()}"


@pytest.mark.parametrize("name", PRESETS)
def test_a_link_holds_the_whole_scenario(name):
    scenario = vss.preset(name).replace({"seed": 2**53 - 1, "snr_db": 0.1 + 0.2})
    assert read_link(explore_link(scenario, compare=["clean"])) == Setup(scenario, ("clean",))


def test_no_comparison_is_not_the_default_one():
    assert read_link(explore_link(vss.Scenario(), compare=[])).compare == ()


def test_a_link_of_version_1_still_opens():
    setup = read_link((Path(__file__).parent / "link-version-1.txt").read_text())
    scenario = setup.scenario
    assert (scenario.sir_db, scenario.seed, scenario.algorithm.method) == (-27.5, 11, "vss-paper")
    assert [path.delay for path in scenario.interferers[0].paths] == [45e-9, 110e-9]
    assert setup.compare == ("masking", "clean")


@pytest.mark.parametrize(
    ("link", "message"),
    [
        (explore_link(vss.Scenario()).replace("v=1", "v=2"), "format version 2"),
        (explore_link(vss.Scenario())[:200], "cut short"),
        (explore_link(vss.Scenario()) + ",magic", "no method 'magic'"),
        ("/#top", "damaged"),
        ("/#v=1&s=ü", "damaged"),
        (link_of(b"[1]"), "damaged"),
        (link_of(b"[" * 50_000), "damaged"),
        (link_of(b" " * 10**7), "limit of 128 KiB"),
        ("/#v=1&s=" + "A" * 200_000, "limit of 128 KiB"),
        (link_of(b'{"snr_db": NaN}'), "snr_db"),
        (link_of(json.dumps({"victim": {"ramps": 10**9}}).encode()), "victim.ramps"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_link_is_refused_by_name(link, message):
    with pytest.raises(vss.InputError, match=message):
        read_link(link)


def test_a_mutated_link_is_refused_or_gives_the_same_scenario():
    link, draw = explore_link(vss.Scenario()), random.Random(1)
    refused = 0
    for _ in range(300):
        place = draw.randrange(len(link))
        try:
            setup = read_link(link[:place] + draw.choice("aZ09-_&=%# ") + link[place + 1 :])
        except vss.InputError:
            refused += 1
        else:
            assert setup.scenario == vss.Scenario()
    assert refused > 250
