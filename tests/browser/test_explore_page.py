import subprocess
import sys
from itertools import pairwise

import numpy as np
import psutil
import pytest
from PIL import Image
from playwright.sync_api import expect

import vss
from tests.browser.exploring import SLOW_SCENARIO, Explorer
from tests.waiting import until
from vss.web.links import explore_link

# Without the baselines a run takes a fraction of the time.
QUICK = explore_link(vss.Scenario(algorithm={"method": "masking"}), compare=[])


@pytest.fixture
def explorer(page):
    return Explorer(page)


def test_the_first_screen_shows_the_separation_iteration_by_iteration(explorer, page):
    page.set_viewport_size({"width": 1280, "height": 720})
    explorer.open(playing=True)
    expect(page.locator(".map h3")).to_have_text(["Received", "Zeroing", "MCA", "VSS (paper)"])
    expect(page.locator(".above")).to_be_hidden()
    expect(page.locator(".tagline")).to_contain_text("Variational Signal Separation")
    controls = ["snr_db", "sir_db", "victim.slope", "interferers.0.slope", "interferers.0.random_paths.count"]
    controls += ["random_objects.count", "filter.kind", "assumed_filter.kind"]
    parts = [page.locator(f'[data-plot="{name}"]') for name in ("fast-time", "objects", "paths")]
    first_screen = [*page.locator(".map").all(), *parts, *(page.locator(f'[data-field="{one}"]') for one in controls)]
    for part in first_screen:
        expect(part).to_be_in_viewport(ratio=1)
    scales = page.locator(".map .plot").evaluate_all(
        "plots => plots.map(plot => [plot.data[0].zmin, plot.data[0].zmax])"
    )
    assert scales == [scales[0]] * 4
    expect(explorer.map("vss-paper").locator(".score")).to_have_text("10/10 found, 0 false")
    true, found = parts[2].evaluate("plot => plot.data.map(trace => Math.max(...trace.y))")
    assert found == pytest.approx(true, abs=1)  # the direct path
    last = explorer.viewer.get_attribute("data-iteration")
    requests = []
    page.on("request", lambda request: requests.append(request.url) if "/api/" in request.url else None)

    def shown_after(action, iteration):
        action()
        page.wait_for_selector(f'#explore-viewer[data-iteration="{iteration}"]')
        expect(page.locator(".counter")).to_have_text(f"Iteration {iteration} of {last}")
        explorer.settle()
        curves = [part.evaluate("plot => plot.data.map(trace => [...trace.y])") for part in parts]
        return explorer.picture("vss-paper"), page.locator(".sentence").inner_text(), *curves

    steps = [shown_after(page.get_by_label("As received (Home)").click, "0")]
    steps += [shown_after(page.get_by_label("Step forward").click, number) for number in "12"]
    assert steps[0][0] == explorer.picture("received")
    assert all(one != other for pair in pairwise(steps) for one, other in zip(*pair, strict=True))
    assert [len(step[3][2]) for step in steps] == [0, 1, 2]  # one object a step
    assert shown_after(page.get_by_label("Step back").click, "1") == steps[1]
    page.locator(".tagline").click()
    for key, iteration in (("Home", "0"), ("ArrowRight", "1"), ("End", last)):
        shown_after(lambda key=key: page.keyboard.press(key), iteration)
    play_and_pause = """() => {
        document.body.dispatchEvent(new KeyboardEvent("keydown", { key: " ", bubbles: true }));
        document.querySelector('[aria-label="Pause (space)"]').click();
    }"""
    shown_after(lambda: page.evaluate(play_and_pause), "0")
    shown_after(lambda: page.get_by_label("Iteration", exact=True).fill("2"), "2")
    page.get_by_label("Pace of playback").select_option("instant")
    shown_after(page.get_by_label("Play (space)").click, last)
    assert requests == []

    def loss(key):
        return float(explorer.map(key).locator(".detail").inner_text().split()[1])

    assert loss("vss-paper") < 1.5
    explorer.choose("Assumed filter", "Butterworth")
    assert (harm := loss("vss-paper")) > 3
    for part in (page.get_by_text("needs the receiver's true filter"), *first_screen):
        expect(part).to_be_in_viewport(ratio=1)
    explorer.press("Our method")
    assert loss("vss") < harm - 1
    page.get_by_label("Open large: VSS", exact=True).click()
    expect(page.get_by_role("button", name="After", pressed=True)).to_be_visible()
    explorer.press("Paper's scene")
    expect(page.locator(".map h3")).to_have_text(["Received", "Zeroing", "MCA", "VSS (paper)"])


def test_play_comes_first_after_the_masthead_and_no_plot_is_a_stop_of_the_tab_key(explorer, page):
    explorer.open(QUICK)
    stops, describe = [], "stop => [stop.ariaLabel ?? stop.innerText, !!stop.closest('.plot, .legend-line')]"
    while len(stops) < 100 and not (stops and stops[-1][0] == "How the fit went"):
        page.keyboard.press("Tab")
        stops.append(page.locator(":focus").evaluate(describe))
    names, in_plots = zip(*stops, strict=True)
    assert (names.index("Play (space)"), names[-1]) == (
        page.locator(".masthead :is(a, button)").count(),
        "How the fit went",
    )
    assert not any(in_plots)


@pytest.mark.slow
def test_each_group_of_controls_changes_the_run(explorer, page):
    explorer.open(QUICK)
    before = explorer.picture("received")
    explorer.type("SIR (dB)", "-10")
    assert explorer.picture("received") != before
    with explorer.rerunning():
        page.get_by_role("slider", name="Slider: SNR").press("ArrowLeft")
    expect(explorer.field("SNR (dB)")).to_have_value("59")
    explorer.unfold("Interferers", "Interferer 1", "Our radar: chirp and power", "Detector and thresholds")
    explorer.type("Our radar, Ramps", "8")
    expect(page.locator("#explore-figures")).to_contain_text("9.47 m/s")
    expect(page.locator(".bar")).to_have_count(8)
    explorer.type("Interferer 1, Slope (MHz/µs)", "9.2")
    with explorer.rerunning():
        page.get_by_role("switch", name="Interferer 1, Coherent").click()
    explorer.type("Random objects", "3")
    explorer.choose("Assumed filter", "Butterworth")
    expect(page.locator(".encounter .notes")).to_contain_text("The assumed filter is wrong")
    page.locator('[data-plot="filter"]').scroll_into_view_if_needed()
    expect(page.locator('.cell:has([data-plot="filter"]) .legend-line button')).to_have_text(["True", "Assumed"])
    explorer.type("Most iterations", "1")
    explorer.choose("Method", "VSS (paper)")
    expect(page.locator(".counter")).to_have_text("Iteration 1 of 1")
    expect(explorer.map("vss-paper").locator(".score")).to_contain_text("(limit)")
    explorer.choose("Detector", "CFAR")
    explorer.choose("Method", "IMAT")
    expect(page.locator(".methods")).to_contain_text("IMAT Refills the hit samples")
    changes = {
        "sir_db": -10,
        "snr_db": 59,
        "victim.ramps": 8,
        "random_objects.count": 3,
        "interferers.0.slope": 9.2e12,
        "interferers.0.coherent": True,
        "assumed_filter.kind": "butterworth",
        "algorithm.max_iterations": 1,
        "algorithm.detector": "cfar",
        "algorithm.method": "imat",
    }
    assert explorer.scenario == vss.Scenario().replace(changes)


def test_objects_interferers_and_paths_are_added_edited_and_removed(explorer, page):
    explorer.open(QUICK).unfold("Interferers", "Objects")
    explorer.press("List the 10 random objects")
    assert (len(explorer.scenario.objects), explorer.scenario.random_objects.count) == (10, 0)
    explorer.press("Add: Pedestrian")
    explorer.type("Pedestrian, Range (m)", "17.5")
    explorer.unfold("Object 1").press("Remove Object 1")
    assert [(one.kind, one.range) for one in explorer.scenario.objects][9:] == [("pedestrian", 17.5)]
    explorer.unfold("Interferer 1").press("Add a path of multipath")
    explorer.type("Interferer 1, Path 1, Delay (ns)", "75")
    assert [path.delay for path in explorer.scenario.interferers[0].paths] == [75e-9]
    explorer.unfold("Path 1").press("Remove Interferer 1, Path 1")
    explorer.press("Add an interferer")
    expect(page.locator(".encounter .notes")).to_contain_text("assumption 3")
    second = explorer.scenario.interferers[1]
    explorer.press("Remove Interferer 1")
    assert explorer.scenario.interferers == (second,)


def test_an_impossible_value_stands_at_its_field_with_a_cure_and_the_picture_goes_stale(explorer, page):
    explorer.open(QUICK).unfold("Our radar: chirp and power")
    picture, scenario = explorer.picture("masking"), explorer.scenario
    explorer.field("SIR (dB)").fill("-1,5")
    expect(page.locator('[data-field="sir_db"] .error')).to_contain_text("Type a number")
    page.get_by_role("button", name="Take the change back").click()
    expect(explorer.field("SIR (dB)")).to_have_value("-20")
    explorer.field("Our radar, Samples a ramp").fill("512")
    expect(page.locator('[aria-invalid="true"]')).to_have_accessible_name("Our radar, Ramp period (µs)")
    expect(explorer.map("masking").locator(".plot")).to_have_css("filter", "grayscale(1)")
    assert (explorer.picture("masking"), explorer.scenario) == (picture, scenario)
    explorer.press("Set “Our radar, Ramp period” to 101 µs")
    expect(page.locator('[aria-invalid="true"], .viewer.stale')).to_have_count(0)
    assert (explorer.scenario.victim.samples, explorer.scenario.victim.ramp_period) == (512, 101e-6)


@pytest.mark.slow
def test_an_interferer_is_kept_crossing_until_it_is_unlocked(explorer, page):
    explorer.open(QUICK).unfold("Interferers", "Our radar: chirp and power")
    explorer.type("Our radar, Start frequency (GHz)", "77")
    expect(page.locator("#explore-sidebar")).to_contain_text("Interferer 1 now starts at 77.008 GHz.")
    page.get_by_role("switch", name="Keep them crossing").uncheck()
    explorer.type("Our radar, Start frequency (GHz)", "78")
    expect(page.locator("#explore-messages")).to_contain_text("It sweeps 77.008–77.243 GHz and we sample 78.000")
    explorer.press("Make it cross")
    expect(page.locator("#explore-messages .notes")).to_be_empty()
    assert vss.simulate(explorer.scenario).bursts


@pytest.mark.slow
def test_the_view_survives_a_change_and_a_link_gives_the_same_picture(explorer, page):
    explorer.open(QUICK)
    page.get_by_label("Add a map").select_option("clean")
    expect(explorer.map("clean").locator(".score")).to_contain_text("found")
    page.locator(".bar").nth(9).click()
    explorer.settle().zoom("received")
    zoomed = explorer.ranges()
    page.get_by_role("button", name="Pin", exact=True).click()
    pinned, received = explorer.picture("pinned"), explorer.picture("received")
    explorer.unfold("Seed and model").type("Seed", "5")
    assert explorer.ranges() == [zoomed[0]] * 5
    assert explorer.picture("pinned") == pinned != explorer.picture("masking")
    assert explorer.picture("pinned-received") == received != explorer.picture("received")
    expect(explorer.map("pinned-received").locator("em")).to_have_text("Seed 0")
    expect(explorer.viewer).to_have_attribute("data-ramp", "9")
    picture = explorer.picture("masking")

    for move, seed in ((page.go_back, "0"), (page.go_forward, "5")):
        with explorer.rerunning():
            move()
        expect(explorer.field("Seed")).to_have_value(seed)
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
    paper = {"algorithm.method": "vss-paper"}
    assert explorer.scenario == vss.Scenario().replace(paper)
    explorer.choose("Scene", "Simulation I")
    expect(page.locator("#explore-problem")).to_be_hidden()
    expect(explorer.map("vss-paper").locator(".score")).to_contain_text("1/1 found")
    assert explorer.scenario == vss.preset("simulation-1").replace(paper)


@pytest.mark.slow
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
    assert f"vss: {score}, {detail.replace(' ·', ',')}\n" in printed

    for button in ("Save TOML", "Frame (.npz)", "Figures"):
        with page.expect_download() as download:
            explorer.share(button)
        download.value.save_as(tmp_path / download.value.suggested_filename)
    assert vss.Scenario.load(tmp_path / "scenario.toml") == scenario
    np.testing.assert_array_equal(
        vss.load(tmp_path / "frame.npz").frame().samples, vss.simulate(scenario).frame.samples
    )
    pixels = np.asarray(Image.open(tmp_path / "figures.png").convert("L"))
    assert all(band.min() < 128 for band in np.array_split(pixels, 8))


@pytest.mark.slow
def test_every_panel_draws_and_fits_at_each_size_in_both_themes(explorer, page):
    explorer.open()
    for (width, height), last in {
        (1440, 900): ".of-parts",
        (1920, 1080): ".of-parts",
        (768, 1024): ".map.lead",
        (390, 844): ".map.lead",
    }.items():
        page.set_viewport_size({"width": width, "height": height})
        expect(page.locator(last)).to_be_in_viewport(ratio=1)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    tick = explorer.map("vss-paper").locator(".xtick text").first
    expect(tick).to_have_css("fill", "rgb(34, 38, 46)")
    page.get_by_label("Switch between the light and the dark theme").click()
    expect(tick).to_have_css("fill", "rgb(223, 227, 234)")
    page.set_viewport_size({"width": 1920, "height": 1080})
    page.get_by_text("How the fit went").click()
    expect(page.locator("[data-plot]")).to_have_count(12)
    for plot in page.locator("[data-plot]").all():
        plot.scroll_into_view_if_needed()
        expect(plot.locator(".scatterlayer .trace").first).to_be_attached()


@pytest.mark.slow
def test_a_drag_and_typing_end_on_their_last_value_as_one_step_each(explorer, page):
    explorer.open(QUICK)
    page.clock.set_fixed_time(0)  # however slow the machine, each edit follows the last at once
    steps = page.evaluate("history.length")
    slider = page.get_by_role("slider", name="Slider: SIR")
    track = slider.bounding_box()
    with explorer.rerunning():
        slider.hover()
        page.mouse.down()
        page.mouse.move(track["x"] + 0.9 * track["width"], track["y"], steps=8)
        page.mouse.up()
    assert (
        float(slider.input_value()) == float(explorer.field("SIR (dB)").input_value()) == explorer.scenario.sir_db > 0
    )
    box = explorer.field("SNR (dB)")
    box.press("ControlOrMeta+a")
    box.press_sequentially("45.05", delay=30)
    assert (explorer.settle().scenario.snr_db, box.input_value()) == (45.05, "45.05")
    expect(page.get_by_role("slider", name="Slider: SNR")).to_have_value("45")
    assert page.evaluate("history.length") == steps + 2


@pytest.mark.slow
def test_a_run_waits_its_turn_outlives_a_dead_worker_and_stops_with_its_tab(explorer, page, server_process):
    def running():
        return page.request.get("/api/jobs/load").json()["running"]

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
    until(lambda: page.request.post("/api/jobs/poll", data=look).json()[0]["state"] == "running")
    page.request.post("/api/jobs/poll", data={**look, "jobs": []})
    for process in psutil.Process(server_process.pid).children():
        if "spawn_main" in " ".join(process.cmdline()):
            process.kill()
    expect(explorer.viewer.get_by_role("alert")).to_contain_text("The worker died")
    page.get_by_role("button", name="Run again").click()
    expect(explorer.viewer).to_have_attribute("data-state", "running")
    expect(explorer.viewer.get_by_role("alert")).to_be_hidden()
    until(running)
    page.goto("about:blank")
    until(lambda: not running())
    assert page.request.post("/api/jobs/poll", data=look).json()[0]["state"] != "done"
    page.request.post("/api/jobs/poll", data={**look, "jobs": []})
