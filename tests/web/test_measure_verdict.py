import math
import re
from dataclasses import replace

import numpy as np
import pytest

import vss
from tests.cli import recordings
from vss.cli.printout import of_result
from vss.files.writing.series import Channel
from vss.processing.digest import digest
from vss.web.measure.objects import clusters, object_rows
from vss.web.measure.verdict import verdict_on

RADAR = vss.Radar(77e9, 30e12, 5e6, 40e-6)


@pytest.fixture(scope="module")
def hit():
    return vss.mitigate(vss.Frame(recordings.frame(), RADAR))


def test_the_loss_as_received_is_the_rise_of_the_noise(hit):
    added = recordings.frame() - recordings.frame(hit=False)
    assert digest(hit).loss_before == pytest.approx(10 * np.log10(1 + np.mean(np.abs(added) ** 2) / 50), abs=0.5)


def test_a_hit_frame_names_its_interferer_its_cost_and_the_advice(hit):
    verdict = verdict_on(hit)
    assert verdict.tone == "mended" and verdict.headline.startswith("Hit by 1 interferer")
    assert f"{digest(hit).loss_before:.1f} dB as received, {hit.loss_db:.1f} dB after" in verdict.headline
    slope = float(dict(verdict.lines)["Interferer 1"].split()[1].rstrip(","))
    assert slope == round(hit.interferers[0].slope / 1e12, 2) == pytest.approx(recordings.INTERFERER_SLOPE, rel=0.01)
    best = vss.advise(hit).changes[0]
    assert best.kind == "start frequency" and f"{best.radar.start_frequency / 1e9:.6g} GHz" in verdict.advice.sentence
    assert verdict_on(replace(hit, loss_db=3.5)).tone == "hurt"
    assert "needs your radar" in verdict_on(replace(hit, radar=None)).advice.sentence


def test_only_an_unchanged_frame_without_a_doubt_is_called_clean():
    clean = vss.mitigate(recordings.frame(hit=False))
    assert verdict_on(clean).tone == "clean" and digest(clean).loss_before == 0
    assert verdict_on(replace(clean, warnings=("A ghost was left in the frame.",))).tone == "hurt"


def test_a_baseline_claims_no_loss():
    assert "Zeroing does not say" in verdict_on(vss.mitigate(recordings.frame(), "zeroing")).headline


def grouped(*places):
    """Range cell, Doppler cell and perhaps degrees, strongest first, in a map of 100 × 100."""
    lines = [
        vss.Detection(beat / 100, doppler / 100, 1, -rank, 0, 0, angle=math.radians(*angle) if angle else None)
        for rank, (beat, doppler, *angle) in enumerate(places)
    ]
    return [[int(-one.snr_db) for one in members] for members in clusters(lines[::-1], 100, 100)]


def test_neighbours_are_one_object():
    assert grouped() == []
    assert grouped((10, 5), (30, 5), (11.5, 5.5), (13, 5), (10, 9)) == [[0, 2, 3], [1], [4]]
    assert grouped((10, 49.5), (10, -49.5)) == [[0, 1]]


def test_angles_part_objects_in_one_cell():
    assert grouped((10, 5, 0), (10, 5, 30), (11, 5, 3)) == [[0, 2], [1]]


def test_a_roadside_is_not_one_object():
    assert [len(members) for members in grouped(*((1.5 * step, 0) for step in range(18)))] == [6, 6, 6]


def test_a_negative_range_is_no_object(hit):
    (real,) = hit.detections
    both = replace(hit, detections=(replace(real, beat=-0.3, range=-7.5), real))
    assert [row.range for row in object_rows(both)] == [real.range]
    assert re.search(r"1 line at a negative range.*\n +Detections +1\n", of_result(Channel(0, 0, 0), both))
    assert "-7.5" not in of_result(Channel(0, 0, 0), both)


def test_only_changes_that_help_are_listed(hit):
    (_, now, _), *changes = verdict_on(hit).advice.changes
    assert changes and all(float(then.split()[-1][:-1]) < float(now[:-1]) for _, then, _ in changes)
