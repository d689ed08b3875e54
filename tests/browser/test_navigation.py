"""A page that is left while something of it is still under way does no harm to the next."""

import pytest
from playwright.sync_api import expect

import vss
from tests.browser.exploring import Explorer
from vss.web.links import explore_link

SCENARIO = vss.Scenario(seed=7, algorithm={"method": "masking"})
READY = {
    "Explore": '#explore [data-settled="true"]',
    "Measure": "#measure[data-ready]",
    "Study": "#study-curves .point",
    "Learn": "#learn-stage .scatterlayer .trace",
}


class Held:
    """Requests that wait until they are released."""

    def __init__(self, page, pattern):
        self.page, self.routes, self.holding = page, [], True
        page.route(pattern, lambda route: self.routes.append(route) if self.holding else route.continue_())

    def release(self):
        self.holding = False
        for route in self.routes:
            with self.page.expect_request_finished(lambda request, route=route: request == route.request):
                route.continue_()


def go(page, name):
    page.get_by_role("navigation", name="Pages").get_by_role("link", name=name).click()
    expect(page.locator(f"#{name.lower()}")).to_be_attached()


def test_pages_that_are_left_before_their_scripts_arrive(page):
    modules = Held(page, "**/assets/modules/**")
    page.goto(explore_link(SCENARIO, compare=[]), wait_until="commit")
    expect(page.locator("#explore")).to_be_attached()
    for name in ("Measure", "Study", "Learn"):
        go(page, name)
    page.evaluate("history.go(-3)")
    expect(page.locator("#explore")).to_be_attached()
    modules.release()
    assert Explorer(page).settle().scenario == SCENARIO
    for name in ("Measure", "Study", "Learn"):
        go(page, name)
        expect(page.locator(READY[name]).first).to_be_attached()


@pytest.mark.parametrize("returns", [False, True])
def test_an_upload_that_ends_after_its_page_was_left(page, returns):
    page.goto("/measure")
    page.wait_for_selector(READY["Measure"])
    sample = Held(page, "**/api/measure/sample")
    with page.expect_request("**/api/measure/sample"):
        page.get_by_role("button", name="Try a simulated sample").click()
    go(page, "Learn")
    if returns:
        go(page, "Measure")
        page.wait_for_selector(READY["Measure"])
    sample.release()
    go(page, "Measure")
    expect(page.locator("#measure-figures")).to_contain_text("Floor")
