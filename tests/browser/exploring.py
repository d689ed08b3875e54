"""Explore as a test drives it."""

from contextlib import contextmanager

import vss
from vss.web.links import read_link

# A run of minutes: every one of many ramps is hit, and the paper's algorithm assumes the wrong filter.
SLOW_SCENARIO = vss.preset("saturated").replace(
    {
        "victim.ramps": 512,
        "interferers.0.ramp_period": 25e-6,
        "filter.kind": "butterworth",
        "assumed_filter.kind": "raised-cosine",
        "sir_db": -60,
        "algorithm.method": "vss-paper",
        "algorithm.max_iterations": 1000,
    }
)


class Explorer:
    def __init__(self, page):
        self.page = page
        self.viewer = page.locator("#explore-viewer")

    def open(self, link="/", playing=False):
        """Unless `playing`, the page goes straight to the last iteration, as it does for those who want no motion."""
        self.page.emulate_media(reduced_motion="no-preference" if playing else "reduce")
        self.page.goto(link)
        return self.settle()

    def settle(self):
        self.page.wait_for_selector('#explore[aria-busy="false"] [data-settled="true"]')
        return self

    @contextmanager
    def rerunning(self):
        before = self.viewer.get_attribute("data-drawn")
        yield
        # `expect` would describe all the plots at each poll, which takes longer than the run.
        self.page.wait_for_selector(f'#explore-viewer:not([data-drawn="{before}"])')
        self.settle()

    @property
    def scenario(self):
        return read_link(self.page.evaluate("location.href")).scenario

    def unfold(self, *titles):
        """Opens these groups and entries of the sidebar."""
        for title in titles:
            self.page.get_by_role("button", name=title, exact=True, expanded=False).click()
        return self

    def field(self, name):
        return self.page.get_by_label(name, exact=True)

    def type(self, name, text):
        with self.rerunning():
            self.field(name).fill(text)

    def choose(self, name, option):
        with self.rerunning():
            self.field(name).select_option(label=option)

    def headline(self, figure):
        return self.page.locator(f'[data-figure="{figure}"] dd')

    def drop(self, name, text):
        files = self.page.evaluate_handle(
            "([name, text]) => { const all = new DataTransfer(); all.items.add(new File([text], name)); return all }",
            [name, text],
        )
        self.page.dispatch_event("#explore", "drop", {"dataTransfer": files})

    def press(self, name):
        with self.rerunning():
            self.page.get_by_role("button", name=name, exact=True).first.click()

    def share(self, name):
        if self.page.locator(".share").get_attribute("open") is None:
            self.page.locator(".share summary").click()
        self.page.get_by_role("button", name=name).click()

    def map(self, key):
        return self.page.locator(f'[data-map="{key}"]')

    def picture(self, key):
        return self.map(key).locator(".hm image").get_attribute("href")

    def ranges(self):
        """Of the range axis of each map."""
        return self.page.locator(".map .plot").evaluate_all("plots => plots.map(plot => plot.layout.xaxis.range)")

    def zoom(self, key):
        self.page.evaluate("scrollTo(0, 0)")
        box = self.map(key).locator(".nsewdrag").bounding_box()
        self.page.mouse.move(box["x"] + 0.2 * box["width"], box["y"] + 0.2 * box["height"])
        self.page.mouse.down()
        self.page.mouse.move(box["x"] + 0.7 * box["width"], box["y"] + 0.8 * box["height"], steps=3)
        self.page.mouse.up()
        self.page.wait_for_url("**/*zoom=*")
        self.page.wait_for_function(
            "new Set([...document.querySelectorAll('.map .plot')].map(plot => `${plot.layout.xaxis.range}`)).size === 1"
        )
