"""Each lesson in a real browser: its formula, its figures, its sliders and its way into Explore."""

import re

import pytest
from playwright.sync_api import expect

from vss.web.learn.catalogue import LESSONS
from vss.web.links import explore_link

FIGURES = """() => JSON.stringify(
  [...document.querySelectorAll("#learn .js-plotly-plot")].map((plot) => plot.data.map(({ y, z }) => z ?? y)))"""


def expect_lesson(page, lesson):
    expect(page.get_by_role("heading", level=1)).to_have_text(lesson.title)
    expect(page.locator("#learn-explore")).to_have_attribute("href", re.compile("s="))
    expect(page.locator("#learn mjx-container[display] svg").first).to_be_visible()
    for index in range(lesson.panels):
        expect(page.locator("#learn figure").nth(index).locator(".trace, .hm").first).to_be_attached()


def test_every_lesson_draws_and_follows_its_sliders(page):
    page.goto("/learn")
    for number, lesson in enumerate(LESSONS.values()):
        if number:
            page.get_by_role("link", name=f"Next: {lesson.label}").click()
        expect_lesson(page, lesson)
        expect(page.locator("#learn [data-mjx-error]")).to_have_count(0)
        expect(page.get_by_role("slider")).to_have_count(len(lesson.sliders))
        values = [slider.start for slider in lesson.sliders]
        for index, slider in enumerate(lesson.sliders):
            before = page.evaluate(FIGURES)
            direction = -1 if slider.start == slider.high else 1
            page.get_by_role("slider", name=slider.label).press("ArrowRight" if direction > 0 else "ArrowLeft")
            values[index] += direction * slider.step
            expect(page.locator("#learn output").nth(index)).to_have_text(f"{values[index]:g}".replace("-", "−"))
            page.wait_for_function(f"(before) => ({FIGURES})() !== before", arg=before)
        picture = lesson.draw(*lesson.snapped(values))
        expect(page.locator("#learn-finding")).to_contain_text(picture.finding.replace("*", "")[:12])
        link = explore_link(picture.scenario, compare=picture.compare)
        expect(page.get_by_role("link", name="Open in Explore")).to_have_attribute("href", link)


def test_a_lesson_opens_its_scene_in_explore(page):
    page.goto("/learn?lesson=floor")
    expect_lesson(page, LESSONS["floor"])
    page.get_by_role("link", name="Open in Explore").click()
    expect(page.get_by_text("2/5 found").first).to_be_visible()
    page.go_back()
    expect_lesson(page, LESSONS["floor"])


@pytest.mark.slow
def test_an_unknown_lesson_gives_the_first_and_nothing_overflows_a_tablet(page):
    page.set_viewport_size({"width": 768, "height": 1024})
    page.goto("/learn?lesson=<b>none</b>&other=1")
    expect_lesson(page, LESSONS["tone"])
    assert page.evaluate("document.documentElement.scrollWidth") <= 768
