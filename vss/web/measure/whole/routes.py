"""The routes by which the page starts, follows and fetches the cleaning of a whole recording."""

from pathlib import Path
from typing import Any

import dash
from flask import Blueprint, Response, jsonify, request, send_file
from pydantic import BaseModel

from vss.model.errors import InputError
from vss.web.jobs import JobFailed, jobs
from vss.web.jobs.browser_json import encode
from vss.web.jobs.routes import read_body
from vss.web.measure.choice import Source, Treatment
from vss.web.measure.starting import recording_stem
from vss.web.measure.whole.cleanings import cleanings
from vss.web.measure.whole.offer import Offer, Order, offer_for
from vss.web.measure.whole.report import report_html
from vss.web.measure.whole.timeline import picture_path
from vss.web.uploads import UploadGone, uploads

blueprint = Blueprint("whole", __name__, url_prefix="/whole/<upload_id>")


class _Wish(BaseModel):
    """`values` are those of the page's controls."""

    values: dict[str, Any]
    detections: bool = True


def _order(upload_id: str) -> Order:
    wish = read_body(_Wish)
    return Order(Source.of(upload_id, wish.values), Treatment.of(wish.values), wish.detections)


def _offer(upload_id: str, order: Order) -> Offer:
    names = tuple(file.name for file in uploads.get(upload_id).files.values())
    return jobs.call(offer_for, order, names, "Windows" in request.user_agent.string)


def _shown(offer: Offer, order: Order) -> dict[str, str]:
    fields = {name: getattr(offer, name) for name in ("suffix", "about", "caveat", "command")}
    return fields | {"name": recording_stem(offer.found), "file": offer.found.files[0], "settings": order.settings}


@blueprint.post("/offer")
def what_is_offered(upload_id: str) -> Response:
    """What a cleaning with these settings would hand back."""
    order = _order(upload_id)
    try:
        return jsonify(_shown(_offer(upload_id, order), order))
    except (InputError, JobFailed):
        if all(path.exists() for path in order.source.paths):
            raise
        return jsonify(None)  # the files were replaced meanwhile, and the page asks again for the new ones


@blueprint.post("")
def start(upload_id: str) -> Response:
    order = _order(upload_id)
    order.treatment.chosen.check()
    cleanings.start(uploads.get(upload_id), order, _offer(upload_id, order))
    return status(upload_id)


@blueprint.get("")
def status(upload_id: str) -> Response:
    """A browser also asks after cleanings that it started long ago, so an expired upload is no error here."""
    try:
        cleaning = cleanings.get(upload_id)
    except UploadGone:
        return jsonify(state="none")
    head = {"state": cleaning.state, "message": cleaning.message, "id": cleaning.folder.name, "news": cleaning.news}
    about = {"offer": _shown(cleaning.offer, cleaning.order), "detections": cleaning.order.detections}
    return Response(encode(head | about), mimetype="application/json")


@blueprint.post("/cancel")
def cancel(upload_id: str) -> Response:
    if cleaning := cleanings.find(upload_id):
        cleaning.cancel()
    return status(upload_id)


@blueprint.get("/film/<cleaning_id>/<int:column>")
def picture(upload_id: str, cleaning_id: str, column: int) -> Response:
    """The cleaning's id makes the address that of one picture for good, so the browser may keep it."""
    folder = cleanings.get(upload_id).folder
    if cleaning_id != folder.name or column > 2**16 or not picture_path(folder, column).is_file():
        raise UploadGone
    return Response(
        picture_path(folder, column).read_bytes(), 200, {"Cache-Control": "private, max-age=7200"}, "image/png"
    )


@blueprint.get("/<any(recording, detections):kind>")
def file(upload_id: str, kind: str) -> Response:
    return _as_download(send_file(cleanings.get(upload_id).file(kind), "application/octet-stream"))


@blueprint.get("/report")
def report(upload_id: str) -> Response:
    cleaning = cleanings.get(upload_id)
    if cleaning.state != "done" or cleaning.news is None:
        raise InputError("The report comes when the whole recording has been cleaned.")
    assets = Path(dash.get_app().config.assets_folder)
    return _as_download(Response(report_html(cleaning, cleaning.news, assets), mimetype="text/html"))


def _as_download(response: Response) -> Response:
    """The page names the file, so no user's text goes into a header."""
    response.headers.update({"Content-Disposition": "attachment", "Cache-Control": "no-store"})
    return response
