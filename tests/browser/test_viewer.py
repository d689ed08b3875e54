import re
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

import vss
from tests.browser.viewing import RADAR, Viewing
from vss.plots import views
from vss.simulation.street import street
from vss.web.links import explore_link
from vss.web.viewer.layout import Item, Surroundings
from vss.web.viewer.units import axis_units
from vss.web.viewer.updates import scene_update


@pytest.fixture(scope="module")
def run():
    frame = vss.Frame(street("five radars", 0, (1, 4, 16, 64), scatterers=24, walker_db=25).received, RADAR)
    return frame, [vss.mitigate(frame, settings=vss.Settings(max_iterations=2))]


def centre(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_one_large_map_is_wiped_flipped_and_relabelled(page, run):
    (frame, (result,)), viewing = run, Viewing(page)
    ids = viewing.serve(*run)
    viewing.show(ids, compare=True)
    expect(page.locator(".map h3")).to_have_text(["VSS", "VSS: angle"])

    def shows(cells, samples, columns=slice(None)):
        exact = views.map_image(samples, RADAR)
        return np.abs(cells - np.maximum(exact.power_db, exact.median - 25))[:, columns].max() < 0.3

    page.get_by_role("slider", name="Divider").hover()
    page.mouse.down()
    page.mouse.move(*centre(page.locator(".wipe")))
    page.mouse.up()
    cells = viewing.cells("vss")
    assert shows(cells, frame.samples, slice(63))
    assert shows(cells, result.cleaned, slice(65, None))
    page.get_by_role("button", name="Before").click()
    assert shows(viewing.cells("vss"), frame.samples)
    page.get_by_role("button", name="After").click()
    page.get_by_label("Moving only").check()
    assert shows(viewing.cells("vss"), views.without_static(result.cleaned))
    expect(page.get_by_text("the roadside has Doppler too")).to_be_visible()
    page.get_by_label("Moving only").uncheck()

    places = "[plot.layout.xaxis.range, plot.data.at(-1).x, plot.data.at(-1).y]"
    ranges, x, y = viewing.figure("vss", places)
    page.unroute("**/api/jobs/poll")  # the server knows nothing of these jobs
    other = replace(RADAR, slope=RADAR.slope / 2, sample_rate=2 * RADAR.sample_rate, ramp_period=None)
    viewing.show(ids, compare=True, units=axis_units(other, 64), stale="The file has changed.")
    expected = np.multiply(ranges, 4), np.multiply(x, 4), np.divide(y, RADAR.speed_per_cycle(64))
    np.testing.assert_allclose(np.concatenate(viewing.figure("vss", places)), np.concatenate(expected))
    assert viewing.figure("vss", "plot.layout.yaxis.title.text") == "Doppler (cycles/ramp)"
    rerun = scene_update(vss.Frame(frame.samples, other)).data["scene"]
    assert page.evaluate("viewer.shown.data.time.step") == pytest.approx(rerun["time"]["step"])
    slopes = page.evaluate("viewer.shown.lead.last.bursts.flatMap(burst => burst.slopes)")
    assert sorted(slopes) == pytest.approx(sorted(other.interferer_slopes(one.rate)[0] / 1e12 for one in result.bursts))
    expect(page.locator(".stale-note")).to_have_text("The file has changed.")
    expect(page.locator(".large .plot")).to_have_css("filter", "grayscale(1)")
    page.get_by_label("Marks").uncheck()
    assert viewing.figure("vss", "plot.data.length") == 1
    expect(page.locator(".above .mark")).to_have_count(0)


def test_from_above_an_unknown_angle_is_an_arc_and_a_negative_range_no_object(page, run):
    (frame, (result,)), viewing = run, Viewing(page)
    sure = vss.Detection(0.1, 0.1, 1, 30, 1e-4, 1e-4, range=5, angle=0.2, angle_std=0.02)
    found = sure, replace(sure, beat=0.2, range=10, angle_std=0.7), replace(sure, beat=-0.3, range=-15)
    frame = vss.Frame(frame.samples, replace(RADAR, receiver="complex"))
    viewing.show(viewing.serve(frame, [replace(result, detections=found)]))
    expect(page.locator(".map.lead .score").first).to_contain_text("2 detections")
    expect(page.locator(".sentence")).to_contain_text("Not counted: 1 at a negative range")
    expect(page.locator(".above .found > .mark")).to_have_count(1)
    expect(page.locator(".above .found > g > .mark")).to_have_count(1)
    expect(page.locator(".above .detail")).to_contain_text("angle is unknown")


def test_the_true_scene_is_moved_by_mouse_keys_and_touch(page, run):
    viewing = Viewing(page)
    items = [Item("objects.0", "car", "<b>Car</b>", 20, 0.0), Item("interferers.0", "interferer", "Radar", 30, -0.2)]
    viewing.show(viewing.serve(*run), surroundings=Surroundings(items))
    expect(page.locator(".above .mark")).to_have_count(len(run[1][0].detections))
    expect(page.locator(".above .bearing")).to_have_count(len(run[1][0].interferers))
    expect(page.locator(".above .detail")).to_contain_text("places are assumed")
    expect(page.locator(".above .name").first).to_have_text("<b>Car</b>")
    car, radar = (centre(grip) for grip in page.locator(".grip").all())

    def told(name, distance, angle):
        page.wait_for_function(
            "([id, range, angle]) => moves.some(one => one.id === id"
            " && Math.abs(one.range - range) < 0.3 && Math.abs(one.angle - angle) < 0.02)",
            arg=[name, distance, angle],
        )

    page.mouse.move(*car)
    page.mouse.down()
    page.mouse.move(*radar, steps=2)
    page.mouse.up()
    told("objects.0", 30, -0.2)
    touch = page.context.new_cdp_session(page)
    for kind, places in (("touchStart", [radar]), ("touchMove", [car]), ("touchEnd", [])):
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y} for x, y in places]})
    told("interferers.0", 20, 0)

    viewing.show(viewing.serve(*run), surroundings=Surroundings([replace(items[0], id="objects.1")]))
    page.get_by_label("Open large: From above").click()
    page.locator('[data-item="objects.1"]').press("Shift+ArrowRight")
    told("objects.1", np.hypot(20, 5), np.arctan2(5, 20))
    page.locator(".tagline").click()
    page.keyboard.press("Escape")
    expect(page.locator(".large")).to_have_count(0)


def test_a_zoom_brings_the_cells_that_were_too_many_to_send(page):
    changes = {"victim.samples": 2048, "victim.ramps": 4, "victim.ramp_period": 500e-6, "victim.slope": 1e12}
    scenario = vss.Scenario(interferers=[], algorithm={"method": "none"}).replace(changes)
    viewing = Viewing(page)
    link = explore_link(scenario, compare=[])
    run = page.request.post("/api/explore/run", data={"watcher": "the-viewers-test", "link": link}).json()["run"]
    viewing.show({key: run[key] for key in ("scene", "lead", "methods")})
    page.locator('[data-map="received"] .plot').evaluate("plot => Plotly.relayout(plot, {'xaxis.range': [2, 12]})")
    frame = vss.simulate(scenario).frame
    full = views.full_map(frame.samples, frame.radar)
    for key in ("received", "none"):
        expect(page.locator(f'[data-map="{key}"] .hm')).to_have_count(2)
        start, step, cells = viewing.figure(
            key, "[plot.data[1].x0, plot.data[1].dx, plot.data[1].z.map(row => [...row])]"
        )
        first = round((start - full.x.start) / step)
        assert step == pytest.approx(full.x.step)
        exact = np.maximum(full.power_db, full.pooled().median - 25)[:, first : first + len(cells[0])]
        np.testing.assert_allclose(cells, exact, atol=0.3)


def test_the_roadside_of_a_moving_radar_leaves_both_maps_and_the_marks(page):
    scene, viewing = vss.simulate(vss.preset("street").replace({"interferers": []})), Viewing(page)
    result = vss.mitigate(scene.frame, "none")
    viewing.show(viewing.serve(scene.frame, [result]))
    page.get_by_label("Moving only").check()
    expect(page.get_by_text(re.compile(r"the radar moves at (5\.9|6\.0)\d m/s, along its axis"))).to_be_visible()
    velocities = np.array(viewing.figure("vss", "plot.data.slice(1).flatMap(trace => [...trace.y])"))
    assert velocities.size and not np.any((velocities > -6.2) & (velocities < 0))
    image = views.map_image(scene.frame.samples, scene.frame.radar)
    roadside = (image.y.values > -6.3) & (image.y.values < -2)
    for key in ("vss", "received"):
        assert viewing.cells(key)[roadside].max() < image.power_db[roadside].max() - 10
