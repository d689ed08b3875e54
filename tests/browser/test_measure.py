import base64
import csv
import re
import shlex

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.io import loadmat

import vss
from tests.cli import recordings
from vss.model.spectra import floor_db
from vss.web.links import read_link

DROP = """(files) => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of files) {
        dataTransfer.items.add(new File([Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))], name));
    }
    document.getElementById("measure").dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


@pytest.fixture
def measure(page):
    page.goto("/measure")
    page.wait_for_selector("#measure[data-ready]")
    return page


def choose(page, *paths):
    page.set_input_files("#measure-open-input", paths)


def drop(page, name, content):
    page.evaluate(DROP, [[name, base64.b64encode(content).decode()]])


def expect_floor(page, samples):
    """The report of the run on exactly these samples has arrived."""
    expect(page.locator("#measure-figures")).to_contain_text(f"Floor{floor_db(samples):.1f} → ")


def downloaded(page, label, role="button"):
    with page.expect_download() as started:
        page.get_by_role(role, name=label).click()
    return started.value


def test_a_bad_file_is_explained_and_an_array_then_gets_its_map(measure, tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{}], object), allow_pickle=True)
    name = "<img src=x onerror=alert(1)>.npy"
    drop(measure, name, (tmp_path / "objects.npy").read_bytes())
    expect(measure.locator("#measure-problem")).to_contain_text("numpy.save")
    expect(measure.locator("#measure-files .name")).to_have_text(name)

    samples = recordings.frame()
    np.save(tmp_path / "nan.npy", np.where(np.arange(64) == 7, np.nan, samples))
    choose(measure, tmp_path / "nan.npy")
    expect(measure.locator(".alert:visible")).to_contain_text("NaN")

    np.save(tmp_path / "frame.npy", samples)
    choose(measure, tmp_path / "frame.npy")
    expect_floor(measure, samples)
    expect(measure.locator(".alert:visible")).to_have_count(0)
    expect(measure.locator("#measure-figures")).to_contain_text("3 of 16")
    expect(measure.locator("#measure-verdict")).to_contain_text("It needs your radar's")
    expect(measure.locator(".map h3")).to_have_text(["VSS"])
    expect(measure.locator("[data-map=vss] .xtitle")).to_have_text("Beat (cycles/sample)")
    viewer = measure.locator("#measure-viewer")
    job = viewer.get_attribute("data-held")

    for label, value in {"Start frequency": "77", "Slope": "30", "Sample rate": "5", "Ramp period": "40"}.items():
        measure.get_by_role("textbox", name=label).fill(value)
    expect(measure.locator("[data-map=vss] .ytitle")).to_have_text("Velocity (m/s)")
    expect(measure.locator("#measure-verdict")).to_contain_text(re.compile(r"Slope 2[89]\S* MHz/µs.*Start \d+ MHz"))
    assert viewer.get_attribute("data-held") == job != ""
    measure.get_by_label("Add a map").select_option("interpolation")
    expect(measure.locator("[data-map=interpolation] .score")).to_contain_text("detection")
    cell = measure.locator("#measure-objects [data-field=range]").first
    expect(cell).not_to_be_empty()
    assert float(cell.text_content()) == pytest.approx(recordings.RANGE, abs=0.01)
    cell.click()
    mark = "document.querySelector('[data-map=vss] .js-plotly-plot').data.find(({uid}) => uid?.startsWith('pointed'))"
    assert measure.wait_for_function(f"{mark}?.x[0]").json_value() == pytest.approx(recordings.RANGE, abs=0.01)
    measure.get_by_label("SNR from").first.fill("99")
    expect(measure.locator("#measure-objects h3")).to_have_text("Objects: 0 of 1")
    measure.wait_for_function(f"!{mark}")

    measure.context.route(re.compile(r":\d+/(#.*)?$"), lambda route: route.fulfill(body=""))  # a street takes seconds
    with measure.context.expect_page() as opened:
        measure.get_by_role("button", name="Try this radar in Explore").click()
    opened.value.wait_for_url(re.compile("#v="), wait_until="commit")
    scenario = read_link(opened.value.url).scenario
    opened.value.close()
    assert (scenario.victim.slope, scenario.victim.samples) == (30e12, recordings.SAMPLES)
    assert [one.slope / 1e12 for one in scenario.interferers] == [pytest.approx(recordings.INTERFERER_SLOPE, rel=0.01)]

    measure.reload()
    expect(measure.locator("[data-map=vss] .ytitle")).to_have_text("Velocity (m/s)")
    np.save(tmp_path / "next.npy", samples * 10)
    choose(measure, tmp_path / "next.npy")
    expect_floor(measure, samples * 10)
    expect(measure.get_by_role("textbox", name="Slope")).to_have_value("30")
    expect(measure.locator("#measure-account")).to_contain_text("Your entries: start frequency, slope")
    choose(measure, *recordings.write_capture(tmp_path)[:2])  # its configuration outranks an earlier file's entries
    expect(measure.get_by_role("textbox", name="Slope")).to_have_value("")


def test_a_capture_with_its_configuration_is_cleaned_and_handed_back(measure, tmp_path):
    capture, configuration, cube = recordings.write_capture(tmp_path, name="=run 1.bin")
    choose(measure, capture)
    expect(measure.locator("#measure-account")).to_contain_text("configuration file")
    drop(measure, "radar.cfg", configuration.read_bytes())
    expect(measure.locator("#measure-shape")).to_have_text(re.compile("3 frames · 2 receivers .* 16 ramps of 64"))
    expect(measure.locator("#measure-survey")).to_contain_text("2 of 3 frames hit")

    strip = measure.locator(".survey")
    strip.click(position={"x": strip.bounding_box()["width"] - 10, "y": 10})
    expect(measure.locator("#measure-frame")).to_have_value("2")
    assert len({f"{floor_db(cube[place]):.1f}" for place in (0, 2, (2, 0), (2, 1))}) == 4
    expect_floor(measure, cube[2])
    expect(measure.locator("#measure-objects th", has_text="Angle")).to_be_attached()
    measure.locator("#measure-rx").click()
    measure.get_by_role("option", name="1").click()
    expect_floor(measure, cube[2, 1])

    file = downloaded(measure, "Frame .npz")
    assert file.suggested_filename == "_run_1-frame2-rx1-cleaned.npz"
    with np.load(file.path()) as saved:
        cleaned = saved["cleaned"]
        np.testing.assert_allclose(cleaned + saved["interference"], cube[2, 1], atol=1e-9)
    assert floor_db(cleaned) == pytest.approx(floor_db(recordings.frame(False, 21)), abs=2)
    np.testing.assert_array_equal(loadmat(downloaded(measure, "Frame .mat").path())["cleaned"], cleaned)
    (row,) = csv.DictReader(downloaded(measure, "Detections .csv").path().read_text().splitlines())
    assert row["file"] == "'=run 1.bin" and float(row["range_m"]) == pytest.approx(recordings.RANGE, abs=0.01)
    lines = downloaded(measure, "Your .cfg with this change").path().read_text().splitlines()
    (changed,) = set(lines) - set(configuration.read_text().splitlines())
    expect(measure.locator("#measure-verdict")).to_contain_text(f"at startFreq {changed.split()[2]} GHz")
    assert downloaded(measure, "Figure .png").path().read_bytes().startswith(b"\x89PNG")

    measure.locator("#measure-ramps").fill("48")
    expect(measure.locator("#measure-shape")).to_have_text(re.compile("1 frame .* 48 ramps"))
    expect(measure.locator("#measure-frame")).to_have_value("0")
    expect(measure.locator("#measure-command")).to_contain_text("--ramps 48")
    assert shlex.split(measure.locator("#measure-command").inner_text())[2:4] == ["=run 1.bin", "radar.cfg"]


def test_the_verdict_waits_for_no_baseline(measure, tmp_path):
    def hold_the_baseline_back(route):
        news = route.fetch().json()
        waiting = {"state": "running", "count": 0, "updates": [], "rows": []}
        route.fulfill(json=news[:2] + [waiting] * len(news[2:]))

    capture, configuration, cube = recordings.write_capture(tmp_path)
    choose(measure, capture, configuration)
    expect_floor(measure, cube[0])
    measure.route("**/api/jobs/poll", hold_the_baseline_back)
    measure.get_by_label("Add a map").select_option("zeroing")
    expect(measure.locator("[data-map=zeroing] .score")).to_have_text("Running…")
    measure.locator("#measure-frame").fill("1")
    expect(measure.locator("#measure-verdict")).to_contain_text("Frame 1: Clean")
    expect(measure.locator(".divider")).to_have_count(0)
    measure.get_by_label("Remove the map: Zeroing").click()
    expect(measure.locator(".map h3")).to_have_text(["VSS", "VSS: angle"])
    measure.unroute_all(behavior="wait")


def test_a_whole_recording_is_cleaned_downloaded_and_opened_again(measure, tmp_path):
    capture, configuration, cube = recordings.write_capture(tmp_path)
    choose(measure, capture, configuration)
    whole, start = measure.locator("#measure-whole"), measure.get_by_role("button", name="Clean all 3 frames")
    measure.get_by_label("List the detections").check()
    start.click()
    expect(whole).to_be_visible()
    measure.reload()
    expect(whole).to_contain_text("2 of 3 frames hit by 1 interferer")
    expect(whole.locator(".lanes b")).to_have_text(["Ramps hit", "Loss", "Interferer 1"])
    whole.get_by_role("button", name="Play").click()
    expect(whole.locator(".review")).to_have_attribute("data-frame", re.compile("[12]"))
    whole.get_by_role("slider").fill("1")
    expect(whole.locator("output")).to_have_text("Frame 1: clean")
    whole.get_by_role("button", name="Open this frame").click()
    expect(measure.locator("#measure-verdict")).to_contain_text("Frame 1: Clean")

    expect(whole.get_by_text("other settings")).to_be_hidden()
    for value, says in (
        ("31", expect(whole.get_by_text("other settings")).to_be_visible),
        ("", expect(whole.get_by_text("other settings")).to_be_hidden),
    ):
        measure.get_by_role("textbox", name="Slope").fill(value)
        says()

    for label in ("Cleaned recording", "All detections", "Report"):
        file = downloaded(measure, label, "link")
        file.save_as(tmp_path / file.suggested_filename)
    rows = list(csv.DictReader((tmp_path / "run-detections.csv").read_text().splitlines()))
    assert [(row["frame"], round(float(row["range_m"]) - recordings.RANGE, 1)) for row in rows] == [
        (n, 0) for n in "012"
    ]
    cleaned = vss.load(tmp_path / "run-cleaned.bin", config=configuration)
    np.testing.assert_array_equal(cleaned.cube(1).samples[0], cube[1])
    assert floor_db(cleaned.cube(2).samples) == pytest.approx(floor_db(cube[1]), abs=2)

    choose(measure, tmp_path / "run-cleaned.bin", configuration)
    expect_floor(measure, cleaned.cube(0).samples)
    expect(measure.locator("#measure-survey")).to_contain_text("0 of 3 frames hit")
    expect(whole).to_be_hidden()

    measure.goto("about:blank")
    measure.context.set_offline(True)
    measure.set_content((tmp_path / "run-report.html").read_text("utf-8"))
    expect(measure.get_by_role("heading", name="2 of 3 frames hit")).to_be_visible()
    expect(measure.locator(".review")).to_have_attribute("data-frame", re.compile("[02]"))


@pytest.mark.slow
def test_a_cleaning_tells_its_progress_outlives_its_tab_and_can_be_cancelled(measure, tmp_path):
    choose(measure, *recordings.write_capture(tmp_path, hit=[True] * 2000)[:2])
    measure.get_by_role("button", name="Clean all 2,000 frames").click()
    expect(measure.locator("#measure-whole")).to_contain_text(
        re.compile(r"\d+ of 2000 frames cleaned, about \d+ (s|min)")
    )
    expect(measure.get_by_text("other settings")).to_be_hidden()
    later = measure.context.new_page()
    measure.close()
    later.goto("/measure")
    found = later.locator("#measure-earlier")
    expect(found).to_contain_text(re.compile(r"run.bin: \d+ of 2000 frames cleaned"))
    found.get_by_role("button", name="Cancel").click()
    expect(found).to_contain_text("Cancelled")
    expect(found.get_by_role("link")).to_have_count(0)


def test_an_open_question_is_answered_and_interference_added(measure, tmp_path):
    clean = recordings.frame(hit=False)
    np.savez(tmp_path / "two.npz", loud=10 * clean, quiet=clean)
    choose(measure, tmp_path / "two.npz")
    measure.locator(".candidate", has_text="quiet").click()
    expect_floor(measure, clean)
    expect(measure.locator("#measure-figures")).to_contain_text("0 of 16")

    measure.locator("summary", has_text="Add interference").click()
    measure.get_by_role("switch", name="Add an interferer").click()
    figures = measure.locator("#measure-figures")
    expect(figures).to_contain_text(f"original {floor_db(clean):.1f} dB")
    expect(figures).to_contain_text("1 of the original's 1 detection")
    expect(measure.locator(".map h3")).to_contain_text(["No interference"])
    before, after = map(float, re.search(r"([\d.]+) → ([\d.]+)", figures.inner_text()).groups())
    assert before > floor_db(clean) + 20 and after == pytest.approx(floor_db(clean), abs=2)


@pytest.mark.slow
def test_the_sample_is_labelled_and_a_refused_upload_leaves_it(measure, allow_console):
    measure.get_by_role("button", name="Try a simulated sample").click()
    expect(measure.locator("#measure-account")).to_contain_text("Simulated, not measured")
    expect(measure.locator("#measure-survey")).to_contain_text("6 of 12 frames hit")
    expect(measure.locator("#measure-figures")).to_contain_text("40 of 64")

    allow_console("400")
    measure.evaluate(DROP, [[f"{index}.bin", ""] for index in range(201)])
    expect(measure.locator("#measure-transfer .alert")).to_contain_text("at most 200 files")
    assert downloaded(measure, "Detections .csv").path().read_text().count("simulated-street.npz") >= 10

    measure.get_by_role("button", name="Remove simulated-street.npz").click()
    expect(measure.get_by_role("heading", name="Drop a recording here")).to_be_visible()
    expect(measure.locator("#measure-viewer")).to_be_hidden()


def test_leaving_in_mid_upload_gives_its_room_back(measure):
    measure.route("**/uploads/*/*", lambda _route: None)  # the first piece never gets an answer
    with measure.expect_request(lambda request: request.method == "PUT") as piece:
        drop(measure, "a.bin", b"bytes")
    with measure.expect_response(lambda response: response.request.method == "DELETE"):
        measure.evaluate("dispatchEvent(new PageTransitionEvent('pagehide'))")
    assert measure.request.put(piece.value.url, data=b"bytes").status == 404
