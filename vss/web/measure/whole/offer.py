"""What is asked of a cleaning, and what the page promises for it beforehand."""

import hashlib
from dataclasses import dataclass

from vss.files.recording import Description, Recording
from vss.files.writing.delivery import Delivery, delivery_for, own_suffix
from vss.files.writing.series import Channels
from vss.web.measure.choice import Source, Treatment
from vss.web.measure.command import batch_command
from vss.web.measure.work import opened


@dataclass(frozen=True)
class Order:
    """All that decides the cleaned recording."""

    source: Source
    treatment: Treatment
    detections: bool = False

    @property
    def settings(self) -> str:
        """Equal for orders with the same files, read and treated alike."""
        values = self.source.slots, self.source.reading, self.treatment
        return hashlib.blake2b(repr(values).encode(), digest_size=8).hexdigest()

    def channels(self, recording: Recording) -> Channels:
        return Channels.of(recording, None, None, None, together=True)

    def delivery(self, recording: Recording) -> Delivery:
        return delivery_for(recording, self.channels(recording), self.treatment.method)


@dataclass(frozen=True)
class Offer:
    """What a cleaning hands back (see `Delivery`), the recording as it is read, and the command that does the same.

    `caveat` says in a few words how that falls short of the whole recording in its own format.
    """

    suffix: str
    about: str
    room: int
    caveat: str
    found: Description
    command: str


def offer_for(order: Order, names: tuple[str, ...], windows: bool) -> Offer:
    """`names` are those that the user gave the files, and `windows` says for which shell the command is quoted."""
    recording = opened(order.source)
    delivery, found, suffix = order.delivery(recording), recording.description, own_suffix(recording)
    command = batch_command(order.source.reading, order.treatment, found, names, suffix, windows)
    command += " --thorough" * (suffix is not None and order.treatment.method == "vss" and order.detections)
    about, caveats = delivery.about, [f"As {delivery.suffix}, not in its own format."] * (not delivery.is_own_format)
    if len(found.choices.get("subframe", ())) > 1:
        caveats.append(alone := f"Sub-frame {order.source.reading.subframe or 0} alone is cleaned.")
        about += f" {alone} For each of the others, open the result and clean it again."
    return Offer(delivery.suffix, about, delivery.room, " ".join(caveats), found, command)
