"""What the lessons' texts claim must be true of their figures."""

import re

import numpy as np
import plotly.graph_objects as go
import pytest

import vss
from vss.web.learn.catalogue import LESSONS
from vss.web.links import explore_link, read_link


def finding(name, *values):
    return LESSONS[name].draw(*values).finding.replace("*", "").replace("−", "-").replace("\u00a0", " ")


def numbers(pattern, text):
    return [
        0.0 if found == "no" else float(found) for found in re.findall(pattern.replace("#", r"(no|-?[\d.]+)"), text)
    ]


def leftovers(text):
    return numbers("leaves #(?: dB)? more", text)


def curve(panel, name):
    (trace,) = (trace for trace in panel.figure["data"] if trace.get("name") == name)
    return np.array(trace["x"]), np.array(trace["y"])


@pytest.mark.parametrize("lesson", LESSONS.values(), ids=LESSONS)
def test_each_lesson_is_whole_and_draws_at_both_ends_of_its_sliders(lesson):
    assert lesson.text.count("$$") == 2
    assert "## Try" in lesson.text
    assert lesson.snapped([slider.start for slider in lesson.sliders]) == [slider.start for slider in lesson.sliders]
    low, high = (lesson.draw(*(getattr(slider, end) for slider in lesson.sliders)) for end in ("low", "high"))
    assert low.finding != high.finding
    assert len(low.panels) == len(high.panels) == lesson.panels
    for panel in high.panels:
        go.Figure(panel.figure)  # refuses an unknown property
    assert read_link(explore_link(low.scenario, compare=low.compare)).scenario == low.scenario


@pytest.mark.parametrize("values", [[6], [6, "10"], [6, 11], [float("nan"), 10], [None, 10]])
def test_values_that_no_slider_gives_are_refused(values):
    with pytest.raises(vss.InputError):
        LESSONS["tone"].snapped(values)


@pytest.mark.parametrize(("distance", "slope", "kilohertz"), [(6, 10, 400), (12, 10, 801), (6, 5, 200)])
def test_the_tone_follows_the_formula(distance, slope, kilohertz):
    text = finding("tone", distance, slope)
    assert numbers("# kHz", text) == pytest.approx([kilohertz] * 2, abs=1)
    assert numbers("means # m", text) == pytest.approx([distance], abs=0.02)


def test_the_burst_follows_the_formula_until_the_filter_rings_longer():
    for slope in (9.3, 9.7, 9.85):
        formula, measured = numbers("# µs", finding("burst", slope, 2.5))
        assert measured == pytest.approx(formula, rel=0.12)
    formula, measured = numbers("# µs", finding("burst", 9, 1))
    assert measured > 1.2 * formula


def test_the_floor_follows_the_formula_and_hides_the_weak_objects_first():
    texts = [finding("floor", sir_db) for sir_db in (50, 10, 0, -10)]
    floors = np.array([numbers("# dB", text) for text in texts])
    assert floors == pytest.approx(np.array([[0, 0], [17, 17], [27, 27], [37, 37]]), abs=1)
    hits = [numbers("# of 5", text)[0] for text in texts]
    assert 5 == hits[0] > hits[2] >= hits[3] >= 1


def test_zeroing_pays_for_length_and_mca_for_strength():
    short, long, strong = (finding("baselines", *values) for values in ((8, -20), (40, -20), (40, -45)))
    assert leftovers(long)[0] >= leftovers(short)[0] + 2
    zeroing, mca = np.subtract(leftovers(strong), leftovers(long))
    assert zeroing <= 3 < 6 <= mca
    assert numbers("with # false", long)[0] > 0


def test_the_planted_line_is_pruned_and_the_objects_are_added_in_order_of_strength():
    texts = [finding("sparse", step, 11) for step in range(1, 7)]
    assert [text.split()[0] for text in texts] == ["We", "Added", "Pruned", "Added", "Added", "Finished:"]
    assert [numbers("at # m", text)[0] for text in texts[:5]] == pytest.approx([9.9, 9, 9.9, 21, 29], abs=0.15)
    assert numbers("ρ is # dB", texts[0])[0] > 11
    ranges, ratios = curve(LESSONS["sparse"].draw(3, 11).panels[2], "A new line there")
    assert ratios[np.abs(ranges - 29) < 1].max() < 11
    counts = [curve(LESSONS["sparse"].draw(10, level).panels[2], "Lines in the model")[0].size for level in (4, 11, 20)]
    assert counts[0] > 3
    assert counts[1:] == [3, 2]


def test_the_separation_starts_worse_at_a_lower_sir_and_ends_alike():
    first, last = ([finding("separation", step, sir_db) for sir_db in (-20, -40)] for step in (1, 20))
    (mild,), (severe,) = (numbers("estimate is # dB", text) for text in first)
    assert severe > mild + 10 > 30
    for text in last:
        assert "5 of 5 objects with no false alarms" in text
        assert -1.5 < numbers("estimate is # dB", text)[0] < 0


def test_a_wrong_filter_leaves_the_tails_and_vss_learns_the_true_one():
    picture = LESSONS["filter"].draw(4, -15)
    times, error = curve(picture.panels[1], "Paper's error")
    assert error[np.abs(np.abs(times - 13) - 7.5) < 1].mean() > error[np.abs(times - 13) < 2].mean() + 10
    (megahertz, learned), (_, true) = (curve(picture.panels[0], name) for name in ("Learned by VSS", "True"))
    assert np.abs(learned - true)[np.abs(megahertz) < 2].max() < 1.5
    papers, ours = (np.array(panel.figure["data"][0]["z"]) for panel in picture.panels[2:])
    assert np.quantile(papers, 0.9) > np.quantile(ours, 0.9) + 3
    usual, strong, steep = (finding("filter", *values) for values in ((4, -15), (4, -30), (10, -15)))
    assert leftovers(strong)[0] > leftovers(usual)[0] > leftovers(steep)[0]
    assert leftovers(usual)[1] <= 1
    assert numbers("# of 5", strong)[0] < 5


def test_masking_suffices_for_short_bursts_and_only_the_model_for_long_ones():
    short, long = finding("masking", 10), finding("masking", 100)
    assert numbers("# of 5", short) == [5, 5]
    masked, modelled = numbers("# of 5", long)
    assert masked < modelled == 5


def test_a_null_takes_the_object_behind_the_other_radar_and_vss_keeps_it():
    one, two, four, behind = (finding("antennas", *values) for values in ((1, -25), (2, -25), (4, -25), (2, 10)))
    assert "direction is unknown" in one
    assert numbers("from #°", two) == pytest.approx([-25], abs=0.5)
    assert (numbers("# of 5", two), numbers("# of 5", behind)) == ([5, 5], [4, 5])
    levels = [numbers("weakest at # dB", text)[0] for text in (one, two, four)]
    assert np.diff(levels) == pytest.approx([3, 3], abs=1.5)
    angles, gains = curve(LESSONS["antennas"].draw(2, 0).panels[1], "With the null")
    assert gains[np.isin(angles, (30, 90))] == pytest.approx([0, 3.01], abs=0.01)


def test_the_lattice_names_the_other_radar_unless_it_keeps_our_pace():
    texts = {values: finding("crossings", *values) for values in ((-3, 17), (-12, 17), (-6, 22.5))}
    for (slope, period), text in texts.items():
        alone, together = numbers("# MHz/µs", text)
        assert abs(together - slope) < min(alone, 0.01)
        assert numbers("period of # µs", text) == pytest.approx([period], abs=0.002)
    assert numbers("by # MHz", texts[-12, 17])[0] > 2 * numbers("by # MHz", texts[-3, 17])[0]
    assert "no lattice" in finding("crossings", -6, 15)


def test_a_code_spreads_a_ghost_and_a_dither_dodges_it_but_not_a_radar_that_crosses():
    in_step, crossing = LESSONS["defences"].draw(10, 30), LESSONS["defences"].draw(6, 30)
    code, *dithers = numbers("by # dB", finding("defences", 10, 30))
    assert code == 0 and dithers == pytest.approx([10 * np.log10(0.9 * 5.1 / 30)] * 2, abs=3.5)
    assert numbers("by # dB", finding("defences", 6, 30)) == [0, 0, 0]
    plain, coded, *_ = (np.max(panel.figure["data"][0]["z"], axis=0)[-16:] for panel in in_step.panels)
    assert 7 < plain.max() - coded.max() < 10 * np.log10(32)  # the ridge's highest cell stands over its mean
    assert in_step.panels[0].title.endswith("5 of 5 found, 1 false alarm")
    assert in_step.panels[3].title.endswith("5 of 5 found, no false alarms")
    streak, *spread = (numbers("# false", panel.title)[0] for panel in crossing.panels)
    assert streak > 5 > max(spread)
