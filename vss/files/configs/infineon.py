"""The `config.json` of Infineon's recordings."""

from vss.files.configs.setup import Setup
from vss.files.configs.tree import Node
from vss.files.configs.waveform import GIVE_NUMBERS
from vss.files.formats.text import parse_json
from vss.model.errors import InputError

FORMAT = "Infineon configuration"
COUNTS = (0, 4095)


def read_json(name: str, text: str) -> Setup:
    root = Node(name, parse_json(name, text))
    device = root["device_config"] or root
    shape = device["fmcw_single_shape"] or device
    if not shape["num_samples_per_chirp"]:
        raise InputError(f"{name} has no fmcw_single_shape with num_samples_per_chirp. {GIVE_NUMBERS}")
    # Older tools name the ends of the sweep lower and upper.
    start = (shape["lower_frequency_Hz"] or shape["start_frequency_Hz"]).number()
    end = (shape["upper_frequency_Hz"] or shape["end_frequency_Hz"]).number()
    samples, sample_rate = shape["num_samples_per_chirp"].whole(), shape["sample_rate_Hz"].number()
    antennas = len(shape["rx_antennas"].each()) or (shape["rx_mask"].whole_or_none() or 0).bit_count()
    # With two transmitters in turn, the recording has a channel for each pair of antennas.
    pairs = 2 if str(shape["mimo_mode"].value).strip().lower() == "tdm" else 1
    period, frame_period = shape["chirp_repetition_time_s"], shape["frame_repetition_time_s"]
    return Setup(
        name=name,
        format=FORMAT,
        start_frequency=start,
        slope=(end - start) * sample_rate / max(samples, 1),
        sample_rate=sample_rate,
        ramp_period=period.number() if period else None,
        receiver="real",
        samples=samples,
        ramps=shape["num_chirps_per_frame"].whole(),
        receivers=antennas * pairs or None,
        transmitters=1,
        frame_period=frame_period.number() if frame_period else None,
        slope_is_a_bound=True,
    )
