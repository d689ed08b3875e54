"""The DCA1000 recorder's own files. They hold no waveform, but say how the words were written and what was lost."""

import re

from vss.files.configs.setup import Setup
from vss.files.configs.tree import Node
from vss.files.formats.text import parse_json


def read_json(name: str, text: str) -> Setup:
    card = Node(name, parse_json(name, text))["DCA1000Config"]
    words = card["dataFormatConfig"]
    return Setup(
        name=name,
        format="DCA1000 recorder settings (no waveform)",
        lanes={1: 4, 2: 2}.get(card["lvdsMode"].whole_or_none() or 0),
        reordered=words["reorderEnable"].equals(1),
        offset_binary=words["MSBToggle"].equals(1),
    )


def read_log(name: str, text: str) -> Setup:
    lanes = re.search(r"(?i)lvds lane mode\W+([24])", text)
    lost = sum(int(count) for count in re.findall(r"(?i)number of zero filled packets\W+(\d{1,18})", text))
    doubt = f"{name} counts {lost:,} dropped packets, filled with zeros. They are missing data, not interference."
    return Setup(
        name=name,
        format="DCA1000 recorder log (no waveform)",
        lanes=int(lanes[1]) if lanes else None,
        doubts=(doubt,) if lost else (),
    )
