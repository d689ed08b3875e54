"""Draw the studies' figures in the docs from the stored summaries: `python -m benchmarks.study_figures`."""

import io

from PIL import Image
from plotly.offline import get_plotlyjs

from tests.browser.driving import ROOT, chromium
from vss.evaluation.study import BUILT_IN
from vss.evaluation.summary import stored_summary
from vss.plots.study import Figure, sweep_figure

FOLDER = ROOT / "docs" / "images"
WIDTH = 1000
DRAW = "figure => Plotly.newPlot('plot', figure.data, figure.layout, {staticPlot: true}).then(() => null)"


def figures() -> dict[str, Figure]:
    """Those that the docs have a picture of, as STUDY-EXPERIMENT.png."""
    return {
        f"{name}-{part.name}": sweep_figure(stored_summary(name), index)
        for name in BUILT_IN
        for index, part in enumerate(stored_summary(name).study.experiments)
        if (FOLDER / f"{name}-{part.name}.png").exists()
    }


def main() -> None:
    with chromium() as browser:
        page = browser.new_page()
        page.set_content('<body style="margin: 0"><div id="plot"></div>')
        page.add_script_tag(content=get_plotlyjs())
        for name, figure in figures().items():
            page.set_viewport_size({"width": WIDTH, "height": figure["layout"]["height"]})
            page.evaluate(DRAW, figure)
            picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
            picture.quantize(256, Image.Quantize.FASTOCTREE).save(FOLDER / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main()
