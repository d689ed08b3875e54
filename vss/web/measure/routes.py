"""The page's own routes: the sample, the downloads, and the link to Explore."""

import io
from typing import Any, Literal

from flask import Blueprint, Response
from pydantic import BaseModel

from vss.files.writing.results import result_bytes
from vss.web.jobs import jobs
from vss.web.jobs.routes import read_body
from vss.web.measure.better_config import better_config
from vss.web.measure.choice import Run
from vss.web.measure.sample import SAMPLE_NAME, sample_file
from vss.web.measure.starting import description, of_result
from vss.web.measure.summary import explore_setup
from vss.web.measure.whole import routes as whole
from vss.web.measure.work import result_of
from vss.web.uploads import uploads

blueprint = Blueprint("measure", __name__, url_prefix="/api/measure")
blueprint.register_blueprint(whole.blueprint)


class _Shown(BaseModel):
    """The controls' `values`, and those that the frame `ran` with if the radar's numbers have changed since."""

    upload: str
    values: dict[str, Any]
    ran: dict[str, Any] | None = None


class _Download(_Shown):
    suffix: Literal[".npz", ".mat", ".csv"]


@blueprint.post("/sample")
def sample() -> dict[str, str]:
    """The sample becomes an upload like any other."""
    content = jobs.call(sample_file)
    upload, (slot,) = uploads.declare([(SAMPLE_NAME, len(content))])
    uploads.receive(upload.id, slot, 0, io.BytesIO(content))
    return {"id": upload.id}


@blueprint.post("/explore")
def explore() -> dict[str, Any]:
    body = read_body(_Shown)
    return of_result(explore_setup, body.upload, body.values, body.ran)


@blueprint.post("/config")
def config() -> Response:
    body = read_body(_Shown)
    content = of_result(better_config, body.upload, body.values, body.ran)
    return Response(content, mimetype="application/octet-stream", headers={"Cache-Control": "no-store"})


@blueprint.post("/download")
def download() -> Response:
    """The page names the file, so no user's text goes into a header."""
    body = read_body(_Download)
    run = Run.of(body.upload, body.values)
    result = of_result(result_of, body.upload, body.values, body.ran)
    name = description(run.source).files[0]
    origin: dict[str, str | int] = {"file": name, "frame": run.pick.frame, "rx": run.pick.rx, "tx": run.pick.tx}
    if run.pick.add:
        origin["added_interference"] = f"simulated, SIR {run.pick.sir_db:g} dB"
    content = result_bytes(result, body.suffix, origin)
    return Response(content, mimetype="application/octet-stream", headers={"Cache-Control": "no-store"})
