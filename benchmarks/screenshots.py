"""Pictures of the dashboard.

`python -m benchmarks.screenshots FOLDER` takes each page at four sizes in both themes, and reports any that overflows.
`python -m benchmarks.screenshots --readme` takes docs/images/explore.png.
"""

import argparse
from pathlib import Path

from playwright.sync_api import Page

import vss
from tests.browser.driving import ROOT, chromium, serving
from vss.web.links import explore_link

SIZES = {"laptop": (1366, 768), "desktop": (1920, 1080), "tablet": (768, 1024), "phone": (390, 844)}
PAGES = {
    "explore": explore_link(vss.Scenario(algorithm={"method": "vss-paper"})),
    "street": explore_link(vss.preset("street")),
    "measure": "/measure",
    "study": "/study",
    "learn": "/learn",
}
REDRAW_MS = 2500


def open_page(page: Page, path: str) -> None:
    page.goto("about:blank")  # two links to Explore differ only in their fragment
    page.goto(path)
    if path == "/measure":
        page.locator("#measure[data-ready]").get_by_role("button", name="Try a simulated sample").click()
    page.wait_for_selector('[data-settled="true"]' if path.startswith(("/#", "/measure")) else ".js-plotly-plot .trace")


def take_all(page: Page, folder: Path, names: list[str]) -> list[str]:
    overflowing = []
    for name in names:
        open_page(page, PAGES[name])
        for size, (width, height) in SIZES.items():
            page.set_viewport_size({"width": width, "height": height})
            page.wait_for_timeout(REDRAW_MS)
            if page.evaluate("document.documentElement.scrollWidth") > width:
                overflowing.append(f"{name} overflows on a {size}")
            for theme in ("light", "dark"):
                page.emulate_media(color_scheme=theme)
                page.screenshot(path=folder / f"{name}-{size}-{theme}.png", animations="disabled")
    return overflowing


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    wanted = parser.add_mutually_exclusive_group(required=True)
    wanted.add_argument("folder", nargs="?", type=Path)
    wanted.add_argument("--readme", action="store_true")
    parser.add_argument("--pages", nargs="+", choices=PAGES, default=list(PAGES))
    options = parser.parse_args()
    with serving() as url, chromium() as browser:
        context = browser.new_context(
            base_url=url,
            viewport={"width": 1366, "height": 800},
            color_scheme="dark",
            device_scale_factor=1.5 if options.readme else 1,
        )
        context.set_default_timeout(120_000)
        page = context.new_page()
        if options.readme:
            open_page(page, PAGES["explore"])
            page.screenshot(path=ROOT / "docs" / "images" / "explore.png")
            return 0
        overflowing = take_all(page, options.folder, options.pages)
    print(*overflowing or ["Nothing overflows."], sep="\n")
    return int(bool(overflowing))


if __name__ == "__main__":
    raise SystemExit(main())
