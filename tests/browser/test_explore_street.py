"""Explore in an engineer's terms: real radars, places, advice, and controls that cannot strand anyone."""

import math
import random
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import vss
from tests.browser.exploring import Explorer
from tests.evaluation.test_handover import TI
from vss.web.links import explore_link, read_link

SHORT = vss.preset("street").replace({"victim.ramps": 16})
TROUBLE = '#explore-problem:not(:empty), [aria-invalid="true"], .viewer.stale, .map.failed, .viewer > .alert:visible'


@pytest.fixture
def explorer(page):
    return Explorer(page)


def test_an_awr1843_a_pedestrian_and_an_oncoming_radar_take_three_actions(explorer, page):
    refusals = []
    page.on("response", lambda one: one.url.endswith("/run") and refusals.append(one.json().get("error")))
    explorer.open()
    explorer.field("Our radar").select_option(label="TI AWR1843")
    explorer.field("Pedestrian, Range (m)").fill("20")
    explorer.field("Interferer 1, Distance (m)").fill("30")
    scenario = explorer.settle().scenario
    assert len(refusals) >= 3
    assert not any(refusals)
    assert scenario.victim == vss.Scenario(victim={"preset": "awr1843", "speed": 6}).victim
    assert [one.range for one in scenario.objects if one.kind == "pedestrian"] == [20]
    assert [(one.distance, one.heading) for one in scenario.interferers] == [(30, math.pi)]
    expect(explorer.headline("found")).to_contain_text("→ 3 of 3")
    before, after, free = (float(word) for word in explorer.headline("sight").inner_text().split() if word.isdigit())
    assert 2 * before < after <= free
    expect(page.locator(".remark")).to_contain_text("times the usual")
    expect(page.locator(".above .name")).to_have_text(["Pedestrian", "Car 2", "Interferer 1", "on car 1"])
    expect(page.locator("#explore-figures")).to_contain_text("SIR−")
    page.set_viewport_size({"width": 1366, "height": 1100})  # a tall view from above has large names and little room
    page.wait_for_function(
        """() => {
            const { left, right } = document.querySelector(".above svg[role=group]").getBoundingClientRect();
            const inside = (box) => box.height > 16 && box.left >= left && box.right <= right;
            return [...document.querySelectorAll(".above .name")].every((name) => inside(name.getBoundingClientRect()));
        }"""
    )


@pytest.mark.slow
def test_a_drag_moves_the_interferer_with_its_car_and_is_one_step_back(explorer, page):
    explorer.open(explore_link(SHORT, compare=[]))
    page.clock.set_fixed_time(0)
    radar, walker = (
        page.locator(f'[data-item="{name}.0"] .grip').bounding_box() for name in ("interferers", "objects")
    )
    with explorer.rerunning():
        page.mouse.move(radar["x"] + radar["width"] / 2, radar["y"] + radar["height"] / 2)
        page.mouse.down()
        page.mouse.move(walker["x"] + walker["width"] / 2, walker["y"] + walker["height"] / 2, steps=4)
        page.mouse.up()
    expect(explorer.field("Interferer 1, Distance (m)")).to_have_value("40.1")
    (other,), (pedestrian, car, _) = explorer.settle().scenario.interferers, explorer.scenario.objects
    assert (other.angle, car.range) == pytest.approx((pedestrian.angle, 40.1), rel=0.05)
    true, found = (float(page.locator(f"tr.{row} td").nth(3).inner_text()) for row in ("true", "estimate"))
    assert found == pytest.approx(true, abs=1) == math.degrees(other.angle)
    with explorer.rerunning():
        page.go_back()
    assert explorer.scenario == SHORT
    explorer.type("Interferer 1, Distance (m)", "12")
    expect(explorer.field("Car 1, Range (m)")).to_have_value("12.1")


def test_advice_applies_with_a_click_and_can_be_undone(explorer, page):
    explorer.open(explore_link(SHORT, compare=[]))
    timing = page.locator('[data-plot="timing"]')
    timing.scroll_into_view_if_needed()
    expect(timing.locator(".point")).to_have_count(len(vss.simulate(SHORT).bursts))
    with explorer.rerunning():
        page.get_by_role("button", name="Apply: Start").first.click()
    after = explorer.scenario
    assert (after.interferers, vss.simulate(after).bursts) == (SHORT.interferers, ())
    expect(timing.locator(".point")).to_have_count(0)
    expect(explorer.headline("loss")).to_have_text("0.0 → 0.0 dB")
    explorer.press("Undo")
    assert explorer.scenario == SHORT


def test_a_released_link_opens_whole_and_gives_its_frame(explorer, page, tmp_path):
    released = (Path(__file__).parents[1] / "web" / "link-version-1.txt").read_text().strip()
    setup = read_link(released)
    explorer.open("/#" + released.partition("#")[2])
    assert read_link(page.url) == setup
    shown = page.locator(".map").evaluate_all("maps => maps.map(map => map.dataset.map)")
    assert shown == ["received", *setup.compare, setup.scenario.algorithm.method]
    with page.expect_download() as download:
        explorer.share("Frame")
    download.value.save_as(tmp_path / "frame.npz")
    frame = vss.load(tmp_path / "frame.npz").frame()
    np.testing.assert_array_equal(frame.samples, vss.simulate(setup.scenario).frame.samples)
    expect(page.locator(TROUBLE)).to_have_count(0)


def test_a_dropped_configuration_becomes_our_radar(explorer, page):
    explorer.open(explore_link(SHORT.replace({"algorithm.method": "zeroing"}), compare=[]))
    explorer.drop("<b>notes</b>.txt", "Nothing of a radar.")
    expect(page.locator("#explore-problem")).to_contain_text("<b>notes</b>.txt could not be loaded")
    with explorer.rerunning():
        explorer.drop("mine.cfg", TI)
    scenario = explorer.scenario
    assert (scenario.victim.slope, scenario.victim.sample_rate) == (68e12, 5209e3)
    assert len({one.range for one in scenario.objects}) == 3
    assert scenario.interferers[0].distance < scenario.victim.max_range
    assert vss.simulate(scenario).bursts
    expect(page.locator("#explore-news")).to_contain_text("Our radar is now that of mine.cfg. All objects have come")
    expect(page.locator(TROUBLE)).to_have_count(0)


@pytest.mark.parametrize("levels", ["ratios", "link-budget"])
@pytest.mark.slow
def test_a_seeded_walk_over_every_slider_always_gives_a_picture(explorer, page, levels):
    """Each slider is seen at both ends and at a drawn place between them. Three move for each picture, to save runs."""
    street = SHORT.replace({"victim.ramps": 8, "antennas.receivers": 2, "objects": SHORT.get("objects")[:1]})
    explorer.open(explore_link(vss.Scenario(victim={"ramps": 8}) if levels == "ratios" else street, compare=[]))
    folded, draw = page.locator('.head[aria-expanded="false"]'), random.Random(0)
    while levels == "link-budget" and folded.count():  # the paper's scene has no other sliders than these
        folded.first.click()
    sliders = page.locator('#explore-sidebar [type="range"]').all()
    assert len(sliders) == {"ratios": 5, "link-budget": 11}[levels]
    for turn in range(len(sliders)):
        places = []
        for third in range(3):
            slider = sliders[(turn + third * len(sliders) // 3) % len(sliders)]
            low, high, step = slider.evaluate("({ min, max, step }) => [+min, +max, +step]")
            value = (low, high, low + step * draw.randrange(1, round((high - low) / step)))[third]
            slider.fill(f"{value:.10g}")
            page.wait_for_selector('#explore[aria-busy="false"]')  # the next slider's span may follow from this one
            places.append((slider.get_attribute("aria-label"), value))
        explorer.settle()
        assert page.locator(f"{TROUBLE}, #explore-messages .notes .note").count() == 0, places
        assert explorer.picture("vss")
        assert not {"…", "NaN", "undefined", "null"} & set(page.locator(".first-screen").inner_text().split())
