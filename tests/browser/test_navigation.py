"""A page that is left while something of it is still under way does no harm to the next."""

import json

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

    def __init__(self, page, pattern, body=""):
        self.page, self.body, self.routes, self.holding = page, body, [], True
        page.route(pattern, self._meet)

    def _meet(self, route):
        if self.holding and self.body in (route.request.post_data or ""):
            self.routes.append(route)
        else:
            route.continue_()

    def release(self):
        self.holding = False
        for route in self.routes:
            with self.page.expect_request_finished(lambda request, route=route: request == route.request):
                route.continue_()


@pytest.fixture(autouse=True)
def formulas_may_be_left(allow_console):
    """Dash has MathJax set a lesson's formulas even when they have left the screen, where they have no size."""
    allow_console("<svg> attribute")


def link(page, name):
    return page.get_by_role("navigation", name="Pages").get_by_role("link", name=name)


def go(page, name):
    link(page, name).click()
    expect(page.locator(f"#{name.lower()}")).to_be_attached()


@pytest.mark.slow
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


@pytest.mark.parametrize("name", READY)
@pytest.mark.slow
def test_turning_back_before_the_next_page_has_come(page, name):
    page.goto(explore_link(SCENARIO, compare=[]))
    Explorer(page).settle()
    go(page, name)
    expect(page.locator(READY[name]).first).to_be_attached()
    earlier = page.query_selector(f"#{name.lower()}")
    other = "Study" if name == "Learn" else "Learn"
    layout = Held(page, "**/_dash-update-component*", f'"value":"/{other.lower()}"')
    with page.expect_request(lambda request: layout.body in (request.post_data or "")):
        link(page, other).click()
    link(page, name).click()
    page.wait_for_function("node => !node.isConnected", arg=earlier)
    layout.release()
    expect(page.locator(READY[name]).first).to_be_attached()
    if name == "Explore":
        Explorer(page).settle().type("SIR (dB)", "-5")
        assert Explorer(page).scenario == SCENARIO.replace({"sir_db": -5})


@pytest.mark.parametrize("returns", [False, True])
@pytest.mark.slow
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


def test_no_callback_fails_on_the_empty_inputs_of_a_page_that_was_made_anew(page):
    """Dash reads a callback's inputs when it sends it, which may be after the layout has been replaced."""

    def entry(id, property):
        if not id.startswith("{"):
            return {"id": id, "property": property}
        if '["ALL"]' in id:
            return []
        return {"id": json.loads(id.replace('["MATCH"]', '"levels"')), "property": property}

    waiting = [
        callback
        for callback in page.request.get("/_dash-dependencies").json()
        if callback["prevent_initial_call"]
        and not callback["clientside_function"]
        and "_pages" not in callback["output"]
    ]
    assert len(waiting) >= 4
    for callback in waiting:
        name = callback["output"]
        outputs = [entry(*output.rsplit(".", 1)) for output in name.strip(".").split("...")]
        inputs, state = ([entry(**one) for one in callback[kind]] for kind in ("inputs", "state"))
        first = callback["inputs"][0]
        body = {
            "output": name,
            "outputs": outputs if name.startswith("..") else outputs[0],
            "inputs": inputs,
            "state": state,
            "changedPropIds": [f"{first['id']}.{first['property']}".replace('["MATCH"]', '"levels"')],
        }
        assert page.request.post("/_dash-update-component", data=body).status in (200, 204), name
