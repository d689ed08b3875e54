"""The Study page's downloads."""

import io

from flask import Blueprint, Response, send_file

from vss.evaluation.table import TrialTable
from vss.model.errors import InputError
from vss.plots.study_report import report_html
from vss.web.study.runs import studies

blueprint = Blueprint("study", __name__, url_prefix="/api/study")

FILES = {
    "trials.csv": "Trials (CSV)",
    "summary.csv": "Summary (CSV)",
    "report.html": "Report (HTML)",
    "study.toml": "Study (TOML)",
}
GONE = "The server no longer has this study: it was restarted, or needed the room. Run it again."


@blueprint.get("/<key>/<name>")
def download(key: str, name: str) -> Response:
    if not (summary := studies.summary(key)):
        raise InputError(GONE)
    if name == "summary.csv":
        data = summary.to_csv()
    elif name == "report.html":
        data = report_html(summary).encode()
    elif name == "study.toml":
        data = summary.study.to_toml().encode()
    elif name == "trials.csv" and (run := studies.find(key)):
        data = TrialTable(run.study).whole(run.rows())
    else:
        raise InputError(f"A study has the files {', '.join(FILES)}; a stored one has no trials until you run it.")
    return send_file(io.BytesIO(data), as_attachment=True, download_name=name)
