"""Explore as a test drives it."""

from contextlib import contextmanager

from playwright.sync_api import expect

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
        self.page.wait_for_selector('#explore[aria-busy="false"]:not(:has([aria-busy="true"])) [data-settled="true"]')
        return self

    @contextmanager
    def rerunning(self):
        before = self.viewer.get_attribute("data-drawn")
        yield
        expect(self.viewer).not_to_have_attribute("data-drawn", before)
        self.settle()

    @property
    def scenario(self):
        return read_link(self.page.evaluate("location.href")).scenario

    def group(self, name):
        group = self.page.locator(f'details[data-group="{name}"]')
        if group.get_attribute("open") is None:
            group.locator("summary").click()
        expect(group).to_have_attribute("aria-busy", "false")
        return group

    def field(self, group, label):
        return self.group(group).get_by_label(label, exact=True).first

    def type(self, group, label, text):
        with self.rerunning():
            self.field(group, label).fill(text)

    def choose(self, field, option):
        with self.rerunning():
            field.click()
            self.page.get_by_role("listbox").get_by_role("option", name=option, exact=True).click()

    def press(self, name):
        with self.rerunning():
            self.page.get_by_role("button", name=name, exact=True).click()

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
        box = self.map(key).locator(".nsewdrag").bounding_box()
        self.page.mouse.move(box["x"] + 0.2 * box["width"], box["y"] + 0.2 * box["height"])
        self.page.mouse.down()
        self.page.mouse.move(box["x"] + 0.7 * box["width"], box["y"] + 0.8 * box["height"], steps=3)
        self.page.mouse.up()
        self.page.wait_for_url("**/*zoom=*")
        self.page.wait_for_function(
            "new Set([...document.querySelectorAll('.map .plot')].map(plot => `${plot.layout.xaxis.range}`)).size === 1"
        )
