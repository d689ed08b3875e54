"""A PMCW or OFDM radar has no bursts and no rate, and all that reads interferers must cope."""

from dataclasses import replace

import numpy as np

import vss
from tests.interferers.senders import RADAR, SAMPLING, Sender, bursts_of
from vss.cli.interferers import interferer_rows, track_rows
from vss.evaluation.handover import from_measurement
from vss.files.writing.results import interferer_table
from vss.interferers.naming import find_interferers
from vss.processing.digest import slope_text

NOISE = vss.Interferer("noise-like", (), 17.0, None, 0.0, 0.0, angle=0.3, angle_std=0.01, gaps=((48, 95),))
BURSTS = tuple(bursts_of([Sender(12e12, 43.7e-6)], np.random.default_rng(0)))


def result_with(*interferers):
    empty = vss.mitigate(vss.Frame(np.ones((96, 256), complex), RADAR), method="none")
    removed = np.repeat([7.0 + 0j, 0], 48)[:, None] * np.ones(256)
    return replace(empty, method="vss", interference=removed, noise_variance=1.0, interferers=interferers)


def test_it_is_printed_and_stored_with_its_direction():
    printed = " ".join(text for _, text in interferer_rows([NOISE]))
    assert "noise-like" in printed and "17.2 ± 0.6 degrees" in printed and "κ" not in printed + slope_text(NOISE)
    (row,) = interferer_table(result_with(NOISE))
    assert (row["kind"], row["bursts"], row["angle"]) == ("noise-like", 0, 0.3) and np.isnan(row["slope"])


def test_its_direction_alone_keeps_a_track():
    (sweep,) = find_interferers(BURSTS, SAMPLING, RADAR)
    tracks = vss.follow(result_with(one) for one in (NOISE, sweep, NOISE, replace(NOISE, angle=-0.3)))
    assert [track.frames for track in tracks] == [(0, 2), (1,), (3,)]
    assert "noise-like" in next(track_rows(tracks))[1]


def test_advice_and_the_simulator_say_what_they_make_of_it():
    alone = vss.advise(result_with(NOISE))
    assert not alone.changes and "noise-like" in alone.assumptions[0]
    both = result_with(NOISE, *find_interferers(BURSTS, SAMPLING, RADAR))
    assert any("Interferer 1 is noise-like" in text for text in vss.advise(replace(both, bursts=BURSTS)).assumptions)
    refit = from_measurement(RADAR, (16, 256), [NOISE])
    scene = vss.simulate(refit.scenario)
    level_db = 10 * np.log10(np.var(scene.interference) / np.var(scene.noise))
    assert any("noise-like" in note for note in refit.notes) and abs(level_db - NOISE.level_db) < 2
