import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
from PIL import Image
from playwright.sync_api import expect

import vss
from tests.browser.exploring import SLOW_SCENARIO, Explorer
from vss.web.links import explore_link

# Without the baselines a run takes a fraction of the time.
QUICK = explore_link(vss.Scenario(algorithm={"method": "masking"}), compare=[])


@pytest.fixture
def explorer(page):
    return Explorer(page)


def test_ten_objects_come_out_iteration_by_iteration(explorer, page):
    explorer.open(playing=True)
    expect(page.locator(".map h3")).to_have_text(["Received", "Zeroing", "MCA", "VSS"])
    expect(explorer.map("vss").locator(".score")).to_have_text("10/10 found, 0 false")
    scales = page.locator(".map .plot").evaluate_all(
        "plots => plots.map(plot => [plot.data[0].zmin, plot.data[0].zmax])"
    )
    assert scales == [scales[0]] * 4
    last = explorer.viewer.get_attribute("data-iteration")
    requests = []
    page.on("request", lambda request: requests.append(request.url) if "/api/" in request.url else None)

    def shown_after(action, iteration):
        action()
        expect(explorer.viewer).to_have_attribute("data-iteration", iteration)
        expect(page.locator(".counter")).to_have_text(f"Iteration {iteration} of {last}")
        trace = page.locator('[data-plot="fast-time"] .scatterlayer').last.inner_html()
        return explorer.picture("vss"), trace, page.locator(".sentence").inner_text()

    first = shown_after(page.get_by_label("Reset (Home)").click, "1")
    second = shown_after(page.get_by_label("Step forward").click, "2")
    assert all(before != after for before, after in zip(first, second, strict=True))
    assert shown_after(page.get_by_label("Step back").click, "1")[0] == first[0]
    page.locator(".tagline").click()
    for key, iteration in (("ArrowRight", "2"), ("End", last), ("Home", "1")):
        shown_after(lambda key=key: page.keyboard.press(key), iteration)
    page.get_by_label("Pace of playback").select_option("slow")
    page.keyboard.press("Space")
    page.get_by_label("Pause").click()
    expect(page.get_by_label("Play (space)")).to_be_visible()
    shown_after(lambda: page.get_by_label("Iteration", exact=True).fill("2"), "3")
    page.get_by_label("Pace of playback").select_option("normal")
    shown_after(page.get_by_label("Play (space)").click, last)
    assert requests == []


def test_each_group_of_controls_changes_the_run(explorer, page):
    explorer.open(QUICK)
    before = explorer.picture("received")
    explorer.type("levels", "SIR (dB)", "-10")
    assert explorer.picture("received") != before
    with explorer.rerunning():
        page.get_by_role("slider", name="Slider: SNR").press("ArrowLeft")
    expect(explorer.field("levels", "SNR (dB)")).to_have_value("59")
    explorer.type("victim", "Ramps", "8")
    expect(page.locator("#explore-figures")).to_contain_text("9.47 m/s")
    expect(page.locator(".bar")).to_have_count(8)
    explorer.type("interferers", "Slope (MHz/µs)", "9.2")
    with explorer.rerunning():
        explorer.group("interferers").get_by_role("switch", name="Coherent").click()
    explorer.type("objects", "Drawn objects", "3")
    explorer.choose(explorer.field("filter", "Assumed filter"), "Butterworth")
    expect(page.locator(".notes")).to_contain_text("The assumed filter is wrong")
    expect(explorer.group("filter").locator(".legend-line button")).to_have_text(["True", "Assumed"])
    explorer.type("algorithm", "Most iterations", "1")
    explorer.choose(explorer.field("algorithm", "Method"), "VSS (paper)")
    expect(page.locator(".counter")).to_have_text("Iteration 1 of 1")
    changes = {
        "sir_db": -10,
        "snr_db": 59,
        "victim.ramps": 8,
        "random_objects.count": 3,
        "interferers.0.slope": 9.2e12,
        "interferers.0.coherent": True,
        "assumed_filter.kind": "butterworth",
        "algorithm.max_iterations": 1,
        "algorithm.method": "vss-paper",
    }
    assert explorer.scenario == vss.Scenario().replace(changes)


def test_objects_interferers_and_paths_are_added_edited_and_removed(explorer, page):
    explorer.open(QUICK).group("objects")
    explorer.press("List the drawn objects")
    assert (len(explorer.scenario.objects), explorer.scenario.random_objects.count) == (10, 0)
    explorer.press("Add an object")
    explorer.type("objects", "Range of object 11", "17.5")
    explorer.press("Remove object 1")
    assert [target.range for target in explorer.scenario.objects][9:] == [17.5]
    explorer.group("interferers")
    explorer.press("Add a path")
    explorer.type("interferers", "Delay of path 1", "75")
    assert [path.delay for path in explorer.scenario.interferers[0].paths] == [75e-9]
    explorer.press("Remove path 1")
    explorer.press("Add an interferer")
    expect(page.locator(".notes")).to_contain_text("assumption 3")
    second = explorer.scenario.interferers[1]
    explorer.press("Remove interferer 1")
    assert explorer.scenario.interferers == (second,)


def test_an_impossible_value_is_explained_and_the_picture_stays(explorer, page):
    explorer.open(QUICK)
    picture, scenario = explorer.picture("masking"), explorer.scenario
    explorer.field("victim", "Samples a ramp").fill("512")
    expect(explorer.field("victim", "Ramp period (µs)")).to_have_attribute("aria-invalid", "true")
    expect(explorer.group("victim").locator(".mantine-InputWrapper-error")).to_contain_text(
        ["longer than the ramp period"] * 2
    )
    assert (explorer.picture("masking"), explorer.scenario) == (picture, scenario)
    explorer.type("victim", "Ramp period (µs)", "120")
    expect(page.locator('[aria-invalid="true"]')).to_have_count(0)
    assert explorer.scenario.victim.samples == 512


def test_the_view_survives_a_change_and_a_link_gives_the_same_picture(explorer, page):
    explorer.open(QUICK)
    page.get_by_label("Add a map").select_option("clean")
    expect(explorer.map("clean").locator(".score")).to_contain_text("found")
    page.locator(".bar").nth(9).click()
    explorer.settle().zoom("received")
    zoomed = explorer.ranges()
    page.get_by_role("button", name="Pin", exact=True).click()
    pinned = explorer.picture("pinned")
    explorer.type("levels", "Seed", "5")
    assert explorer.ranges() == [zoomed[0]] * 4
    assert explorer.picture("pinned") == pinned != explorer.picture("masking")
    expect(explorer.map("pinned").locator(".detail")).to_have_text("Seed 0")
    expect(explorer.viewer).to_have_attribute("data-ramp", "9")
    picture = explorer.picture("masking")

    for move, seed in ((page.go_back, "0"), (page.go_forward, "5")):
        with explorer.rerunning():
            move()
        expect(explorer.field("levels", "Seed")).to_have_value(seed)
    page.get_by_role("link", name="Measure").click()
    expect(explorer.viewer).to_have_count(0)
    page.get_by_role("link", name="Explore", exact=True).click()
    assert explorer.settle().scenario.seed == 5
    explorer.share("Copy link")
    expect(page.locator("#explore-toast")).to_have_text("Copied the link.")
    other = Explorer(page.context.new_page()).open(page.evaluate("navigator.clipboard.readText()"))
    assert other.picture("masking") == picture
    np.testing.assert_allclose(other.ranges(), zoomed, rtol=1e-6)
    expect(other.viewer).to_have_attribute("data-ramp", "9")


def test_a_bad_link_is_explained_and_the_page_keeps_working(explorer, page):
    explorer.open(QUICK + "<b>bold</b>")
    expect(page.locator("#explore-problem")).to_contain_text("There is no method '<b>bold</b>'")
    assert explorer.scenario == vss.Scenario()
    explorer.choose(page.get_by_label("Preset").first, "Simulation I")
    expect(page.locator("#explore-problem")).to_be_hidden()
    expect(explorer.map("vss").locator(".score")).to_contain_text("1/1 found")
    assert explorer.scenario == vss.preset("simulation-1")


def test_the_copied_script_and_the_downloads_reproduce_the_page(explorer, page, tmp_path):
    scenario = vss.Scenario(seed=3, sir_db=-25)
    explorer.open(QUICK)
    (tmp_path / "bad.toml").write_text("snr_db = loud")
    scenario.save(tmp_path / "mine.toml")
    with page.expect_file_chooser() as chooser:
        explorer.share("Load TOML")
    chooser.value.set_files(tmp_path / "bad.toml")
    expect(page.locator("#explore-problem")).to_contain_text("bad.toml could not be loaded")
    with page.expect_file_chooser() as chooser:
        explorer.share("Load TOML")
    with explorer.rerunning():
        chooser.value.set_files(tmp_path / "mine.toml")

    explorer.share("Copy as Python")
    expect(page.locator("#explore-toast")).to_contain_text("script")
    script = page.evaluate("navigator.clipboard.readText()")
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    score, detail = (explorer.map("vss").locator(part).inner_text() for part in (".score", ".detail"))
    assert f"vss: {score}, {detail.split(' · ')[1]}\n" in printed

    for button in ("Save TOML", "Frame", "Figures"):
        with page.expect_download() as download:
            explorer.share(button)
        download.value.save_as(tmp_path / download.value.suggested_filename)
    assert vss.Scenario.load(tmp_path / "scenario.toml") == scenario
    np.testing.assert_array_equal(
        vss.load(tmp_path / "frame.npz").frame().samples, vss.simulate(scenario).frame.samples
    )
    pixels = np.asarray(Image.open(tmp_path / "figures.png").convert("L"))
    assert all(band.min() < 128 for band in np.array_split(pixels, 8))


def test_every_panel_draws_and_fits_at_each_size_in_both_themes(explorer, page):
    explorer.open()
    for (width, height), last in {
        (1366, 768): ".maps",
        (1920, 1080): '[data-plot="fast-time"]',
        (768, 1024): ".maps",
    }.items():
        page.set_viewport_size({"width": width, "height": height})
        box = page.locator(last).bounding_box()
        assert box["y"] + box["height"] <= height
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    tick = explorer.map("vss").locator(".xtick text").first
    expect(tick).to_have_css("fill", "rgb(34, 38, 46)")
    page.get_by_label("Switch between the light and the dark theme").click()
    expect(tick).to_have_css("fill", "rgb(223, 227, 234)")
    page.set_viewport_size({"width": 1920, "height": 1080})
    expect(page.locator("[data-plot]")).to_have_count(11)
    for plot in page.locator("[data-plot]").all():
        plot.scroll_into_view_if_needed()
        expect(plot.locator(".scatterlayer .trace").first).to_be_attached()


def test_a_drag_and_typing_end_on_their_last_value_as_one_step_each(explorer, page):
    explorer.open(QUICK)
    page.clock.set_fixed_time(0)  # however slow the machine, each edit follows the last at once
    steps = page.evaluate("history.length")
    thumb = page.get_by_role("slider", name="Slider: SIR")
    with explorer.rerunning():
        thumb.hover()
        page.mouse.down()
        page.mouse.move(240, 350, steps=8)
        page.mouse.up()
    deadline = time.monotonic() + 60
    while True:  # the drag's last step may still be on its way
        shown = thumb.get_attribute("aria-valuenow"), explorer.field("levels", "SIR (dB)").input_value()
        if float(shown[0]) == float(shown[1]) == explorer.settle().scenario.sir_db > 0:
            break
        assert time.monotonic() < deadline, shown
    box = explorer.field("levels", "SNR (dB)")
    box.press("ControlOrMeta+a")
    box.press_sequentially("45.05", delay=30)
    expect(page.get_by_role("slider", name="Slider: SNR")).to_have_attribute("aria-valuenow", "45.05")
    assert (box.input_value(), explorer.settle().scenario.snr_db) == ("45.05", 45.05)
    assert page.evaluate("history.length") == steps + 2


def test_a_run_waits_its_turn_outlives_a_dead_worker_and_stops_with_its_tab(explorer, page, server_process):
    def running():
        return page.request.get("/api/jobs/load").json()["running"]

    def wait_until(condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            page.wait_for_timeout(100)

    explorer.open(QUICK)
    others = [f"someone-else-{seed}" for seed in range(1, 5)]  # as many as there can be workers for large frames
    for seed, watcher in enumerate(others, 1):
        page.request.post(
            "/api/explore/run", data={"watcher": watcher, "link": explore_link(SLOW_SCENARIO.replace({"seed": seed}))}
        )
    with page.expect_response("**/api/explore/run") as answer:
        page.goto(explore_link(SLOW_SCENARIO, compare=[]))
    expect(page.locator(".story")).to_contain_text("4 runs ahead of yours")
    for watcher in others:
        page.request.post("/api/jobs/poll", data={"watcher": watcher, "jobs": []})
    look = {"watcher": "the-test", "jobs": [{"id": answer.value.json()["run"]["methods"]["vss-paper"]}]}
    expect(page.locator(".bar")).to_have_count(256)
    wait_until(lambda: page.request.post("/api/jobs/poll", data=look).json()[0]["state"] == "running")
    page.request.post("/api/jobs/poll", data={**look, "jobs": []})
    for process in psutil.Process(server_process.pid).children():
        if "spawn_main" in " ".join(process.cmdline()):
            process.kill()
    expect(explorer.viewer.get_by_role("alert")).to_contain_text("The worker died")
    page.get_by_role("button", name="Run again").click()
    expect(explorer.viewer).to_have_attribute("data-state", "running")
    expect(explorer.viewer.get_by_role("alert")).to_be_hidden()
    wait_until(running)
    page.goto("about:blank")
    wait_until(lambda: not running())
    assert page.request.post("/api/jobs/poll", data=look).json()[0]["state"] != "done"
    page.request.post("/api/jobs/poll", data={**look, "jobs": []})
