"""The page's settings as a command line."""

from collections.abc import Sequence

from vss.files.flags import as_flags, quoted
from vss.files.recording import Description
from vss.web.measure.choice import Reading, Treatment


def batch_command(
    reading: Reading, treatment: Treatment, found: Description, names: Sequence[str], suffix: str | None, windows: bool
) -> str:
    """The command that cleans all frames, read and treated as on the page. Without its own `suffix`, into a .npz."""
    chosen = treatment.model_dump(exclude_defaults=True)
    unused = {"unknown": ("cutoff", "centre", "rolloff", "order"), "butterworth": ("rolloff",)}
    for name in unused.get(treatment.filter, ("order",)):
        chosen.pop(name, None)
    options = reading.model_dump(exclude_defaults=True) | chosen
    if "receiver" in options:
        options["receiver_type"] = options.pop("receiver")
    if not suffix:  # into its own format, the antennas are cleaned together anyway
        options |= {name: "all" for name, count in (("rx", found.receivers), ("tx", found.transmitters)) if count > 1}
    places = dict.fromkeys(name.partition("/")[0] for name in names)  # of a dropped folder, its name alone
    files = " ".join(quoted("./" * place.startswith("-") + place, windows) for place in places)
    words = [
        "vss mitigate",
        files,
        as_flags(options, windows),
        "--all -o",
        quoted(f"cleaned{suffix or '.npz'}", windows),
    ]
    return " ".join(filter(None, words))
