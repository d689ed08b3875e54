"""Draw the figures of docs/reproduction.md from the stored summaries: `python -m benchmarks.study_figures`."""

import io

from PIL import Image
from plotly.offline import get_plotlyjs

from tests.browser.driving import ROOT, chromium
from vss.evaluation.study import BUILT_IN
from vss.evaluation.summary import stored_summary
from vss.plots.study import Figure, box_figure, sweep_figure

WIDTH = 1000
DRAW = "figure => Plotly.newPlot('plot', figure.data, figure.layout, {staticPlot: true}).then(() => null)"


def figures() -> dict[str, Figure]:
    found = {}
    for name in BUILT_IN:
        summary = stored_summary(name)
        for index, part in enumerate(summary.study.experiments):
            found[f"{name}-{part.name}"] = sweep_figure(summary, index)
            if (name, part.name) == ("paper-comparison", "sir"):
                found[f"{name}-boxes"] = box_figure(summary, index, part.box_point)
    return found


def main() -> None:
    folder = ROOT / "docs" / "images"
    folder.mkdir(exist_ok=True)
    with chromium() as browser:
        page = browser.new_page()
        page.set_content('<body style="margin: 0"><div id="plot"></div>')
        page.add_script_tag(content=get_plotlyjs())
        for name, figure in figures().items():
            page.set_viewport_size({"width": WIDTH, "height": figure["layout"]["height"]})
            page.evaluate(DRAW, figure)
            picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
            picture.quantize(256, Image.Quantize.FASTOCTREE).save(folder / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main()
