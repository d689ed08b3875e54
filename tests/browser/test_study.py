import csv
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

import vss
from tests.browser.exploring import Explorer
from vss.evaluation.study import Study
from vss.evaluation.summary import stored_summary
from vss.evaluation.trials import Place
from vss.web.links import explore_link, read_link


def choose(page, control, label):
    page.locator(f"#study-{control}").click()
    page.get_by_role("option", name=label, exact=True).click()


def downloaded(page, label):
    with page.expect_download() as download:
        page.get_by_text(label).click()
    return Path(download.value.path())


def follow(page, mark):
    """The scenario that a click on a figure's mark leads to. Explore itself need not load."""
    page.route(
        re.compile(r":\d+/$"), lambda route: route.fulfill(body="<link rel=icon href=data:,>", content_type="text/html")
    )
    mark.scroll_into_view_if_needed()
    mark.hover(force=True)
    expect(page.locator(".hovertext")).to_be_visible()
    mark.click(force=True)
    page.wait_for_url(re.compile(r"/#v=1"))
    return read_link(page.url).scenario


def test_stored_studies_open_and_an_outlier_leads_to_its_trial(page):
    page.goto("/study")
    expect(page.locator("#study-answer")).to_contain_text("No mitigation: from")
    expect(page.locator("#study-curves .annotation")).to_have_count(4)
    expect(page.locator("#study-boxes")).to_be_hidden()
    choose(page, "choice", "Paper: against the bound")
    summary = stored_summary("paper-bound")
    expect(page.locator("#study-extent")).to_contain_text(f"{summary.study.trials} trials a point")
    expect(page.locator("#study-extent code")).to_have_text(summary.command)
    expect(page.locator("#study-curves .legend")).to_contain_text("Cramér-Rao bound")
    assert downloaded(page, "Summary (CSV)").read_bytes() == summary.to_csv()
    assert downloaded(page, "Figures (PNG)").read_bytes().startswith(b"\x89PNG")

    choose(page, "choice", "Paper: all methods compared")
    page.get_by_text("Over SIR, at SNR 60 dB").click()
    page.get_by_text("More figures").click()
    expect(page.locator("#study-point")).to_have_value("SIR −15 dB")
    summary = stored_summary("paper-comparison")
    part = summary.study.experiments[1]
    found = (summary.statistic(Place(1, part.box_point, method), "mean_error") for method in range(len(part.methods)))
    boxes = [(method, box) for method, box in enumerate(found) if box]
    trace, (method, box) = next(entry for entry in enumerate(boxes) if entry[1][1].outliers)
    marks = page.locator("#study-boxes .subplot.xy .scatterlayer .trace").nth(trace).locator(".point")
    expect(marks).to_have_count(1 + len(box.outliers))
    assert follow(page, marks.nth(1)) == summary.study.trial_scenario(1, part.box_point, method, box.outliers[0][0])


@pytest.mark.slow
def test_a_sweep_of_explores_scenario_fills_in_survives_a_reload_and_an_outage_and_can_be_cancelled(
    page, allow_console
):
    scenario = vss.preset("simulation-1").replace({"snr_db": 41})
    page.goto("/study" + explore_link(scenario)[1:])
    page.locator("#study-values-1").fill("-20, ten")
    page.locator("#study-run").click()
    expect(page.locator("#study-problem")).to_contain_text("'ten' is no number")
    page.locator("#study-values-1").fill("-20 to 0 step 20")
    page.locator("#study-trials").fill("10000")
    page.locator("#study-run").click()
    expect(page.locator("#study-state")).to_contain_text("left")
    expect(page.locator("#study-curves .point").first).to_be_visible()

    page.reload()
    expect(page.locator("#study-state")).to_contain_text("left")
    expect(page.locator("#study-values-1")).to_have_value("-20 to 0 step 20")
    allow_console("ERR_INTERNET_DISCONNECTED")
    allow_console("the server did not respond")
    page.context.set_offline(True)
    expect(page.locator("#study-notice")).to_contain_text("does not answer")
    page.context.set_offline(False)
    expect(page.locator("#study-notice")).to_be_empty()  # only an answer clears it
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#study-state")).to_have_text("Stopped.")
    with open(downloaded(page, "Trials (CSV)"), newline="") as file:
        rows = list(csv.DictReader(file))
    assert {(row["sir_db"], row["method"]) for row in rows} >= {("-20.0", "vss"), ("-20.0", "clean")}
    study = Study.from_toml(downloaded(page, "Study (TOML)").read_bytes())
    assert (study.experiments[0].scenario, study.trials) == (scenario, 10000)


def test_one_click_in_explore_asks_from_what_distance_the_radar_blinds_us(page):
    scenario = vss.preset("street").replace({"victim.ramps": 8, "algorithm.method": "zeroing"})
    Explorer(page).open(explore_link(scenario, compare=[]))
    page.get_by_role("button", name="From what distance").click()
    expect(page.locator("#study-answer")).to_contain_text(re.compile("No mitigation: .* Zeroing: "))
    expect(page.locator("#study-curves .xtitle")).to_have_text("Interferer 1, Distance (m)")
    (part,) = Study.from_toml(downloaded(page, "Study (TOML)").read_bytes()).experiments
    assert (part.scenario, part.random_timing) == (scenario, True)
    page.evaluate("document.getElementById('study-cancel').click()")  # unless it is done
    expect(page.locator("#study-state")).to_have_text(re.compile("Stopped|Done"))


@pytest.mark.slow
def test_two_parameters_give_a_heatmap_whose_cells_lead_to_trials(page):
    page.goto("/study" + explore_link(vss.preset("simulation-1"))[1:])
    page.locator("#study-values-1").fill("-10")
    choose(page, "parameter-2", "Interferer 1, Slope")
    expect(page.get_by_label("Values (MHz/µs)")).to_be_visible()
    page.locator("#study-values-2").fill("9.1")
    page.locator("#study-trials").fill("2")
    page.locator("#study-run").click()
    expect(page.locator("#study-state")).to_have_text("Done")
    expect(page.locator("#study-curves .hm image")).to_have_count(12)
    report = downloaded(page, "Report (HTML)").read_text(encoding="utf-8")

    scenario = follow(page, page.locator("#study-curves .subplot.x4y4 .hm image"))
    assert (scenario.sir_db, scenario.interferers[0].slope, scenario.algorithm.method) == (-10, 9.1e12, "vss")
    page.context.set_offline(True)
    page.set_content(report)
    expect(page.locator(".hm image")).to_have_count(12)
