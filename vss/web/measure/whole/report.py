"""The report of a cleaning: one HTML file that needs no server and no network."""

import base64
from collections.abc import Sequence
from pathlib import Path

from flask import render_template_string

from vss.plots import theme
from vss.web.measure.objects import columns_of
from vss.web.measure.recognised import ORIGINS, radar_text, shape_text
from vss.web.measure.whole.cleanings import Cleaning
from vss.web.measure.whole.job import News
from vss.web.measure.whole.timeline import Column, picture_path

MOST_PICTURES = 60
MOST_OBJECTS = 25


def report_html(cleaning: Cleaning, news: News, assets: Path) -> str:
    """The page's own code draws its timeline and its film."""
    found, timeline = cleaning.offer.found, news.timeline
    pictures = {
        column: f"data:image/png;base64,{base64.b64encode(picture_path(cleaning.folder, column).read_bytes()).decode()}"
        for column in _chosen(timeline.columns, timeline.worst)
    }
    return render_template_string(
        Path(__file__).with_name("report.html").read_text("utf-8"),
        news=news,
        objects=news.objects[:MOST_OBJECTS],
        columns=columns_of(news.objects),
        found=found,
        shape=shape_text(found),
        radar=radar_text(found),
        origins=ORIGINS,
        method=theme.LABELS[cleaning.order.treatment.method],
        command=cleaning.offer.command,
        pictures=pictures,
        theme={"colours": theme.COLOURS, "mapScale": theme.MAP_SCALE},
        style=(assets / "measure-review.css").read_text("utf-8"),
        script=(assets / "modules" / "measure" / "review.js").read_text("utf-8"),
    )


def _chosen(columns: Sequence[Column], worst: int) -> list[int]:
    """Spread over the recording: of each stretch, the column that was hit hardest."""
    pictured = [index for index, column in enumerate(columns) if column.pictured]
    step = -(-len(pictured) // MOST_PICTURES) or 1
    stretches = (pictured[first : first + step] for first in range(0, len(pictured), step))
    return [max(some, key=lambda at: (at == worst, columns[at].hit)) for some in stretches]
