"""Scenes, and TI files made of them. The word orders are spelled out here, apart from the reader's index arithmetic."""

import json
import struct
import warnings

import numpy as np

import vss

PAYLOAD = 1456


def scene(frames=2, ramps=16, receivers=4, samples=64, seed=0, transmitters=1, level=600):
    """Whole-numbered echoes shaped (frame, ramp, receiver, sample): three still objects, a mover and noise."""
    rng = np.random.default_rng(seed)
    ramp, sample = np.arange(frames * ramps).reshape(frames, ramps, 1, 1), np.arange(samples)
    cube = 0
    for beat, doppler, gain in ((0.057, 0, 1), (0.171, 0, 0.7), (0.313, 0, 0.5), (0.229, 0.21, 0.3)):
        phases = rng.random((transmitters, receivers, 1))[np.arange(ramps) % transmitters]
        cube = cube + level * gain * np.exp(2j * np.pi * (beat * sample + doppler * ramp / transmitters + phases))
    return np.round(cube + level / 60 * (rng.normal(size=cube.shape) + 1j * rng.normal(size=cube.shape)))


def words(cube, layout, swap=False):
    """The capture's bytes."""
    first, second = (cube.imag, cube.real) if swap else (cube.real, cube.imag)
    if "4lane" in layout or layout in ("tsw1400", "tsw1400-real"):
        unused = [(0, 0), (0, 0), (0, 4 - cube.shape[2] if "4lane" in layout else 0), (0, 0)]
        first, second = (np.pad(part, unused).transpose(0, 1, 3, 2) for part in (first, second))
    if layout in ("tsw1400-real", "dca1000-cli-4lane-real"):  # A0 A1 B0 B1 C0 C1 D0 D1
        ordered = np.stack([first[:, :, 0::2], first[:, :, 1::2]], axis=-1)
    elif layout == "tsw1400-16xx-real" and cube.shape[2] == 1:  # 0 1, and the unused lane
        ordered = np.pad(first.reshape(-1, 2), [(0, 0), (0, 2)])
    elif layout in ("tsw1400-16xx-real", "dca1000-cli-2lane-real"):  # 0 2 1 3
        ordered = first.reshape(-1, 4)[:, [0, 2, 1, 3]]
    elif layout.endswith("real"):
        ordered = first
    elif layout == "dca1000-4lane":
        ordered = np.concatenate([first, second], axis=-1)
    elif layout == "dca1000-2lane":
        ordered = np.concatenate([first.reshape(-1, 2), second.reshape(-1, 2)], axis=-1)
    else:
        ordered = np.stack([first, second], axis=-1)
    return ((ordered + 32768).astype("<u2") if layout.startswith("tsw") else ordered.astype("<i2")).tobytes()


def packets(data, with_length=True):
    """The records of a capture with packet headers, in order."""
    records = []
    for number, start in enumerate(range(0, len(data), PAYLOAD), 1):
        payload = data[start : start + PAYLOAD]
        length = struct.pack("<I", len(payload)) if with_length else b""
        records.append(struct.pack("<I", number) + length + start.to_bytes(6, "little") + payload)
    return records


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def load(*arguments, **options):
    """A recording whose doubts the test reads from `.doubts`."""
    with warnings.catch_warnings(action="ignore"):
        return vss.load(*arguments, **options)


def everything(recording):
    """All samples, shaped (frame, ramp, receiver, sample) with the ramps in the order of sending."""
    nested = [
        [
            [recording.read(index, rx, tx)[0].samples for tx in range(recording.transmitters)]
            for rx in range(recording.receivers)
        ]
        for index in range(recording.frames)
    ]
    return np.transpose(nested, (0, 3, 2, 1, 4)).reshape(recording.frames, -1, recording.receivers, recording.shape[1])


# One waveform in TI's four formats: 77 GHz, 29.982 MHz/µs, 64 samples at 5 MHz, 160 µs, two transmitters, 8 loops.
CFG = """% Platform:xWR18xx
sensorStop
channelCfg 15 5 0
adcCfg 2 1
adcbufCfg -1 0 0 1 1
profileCfg 0 77 100 6 60 0 0 29.982 0 64 5000 0 0 30
chirpCfg 0 0 0 0 0 0 0 1
chirpCfg 1 1 0 0 0 0 0 4
frameCfg 0 1 8 2 40 1 0
lvdsStreamCfg -1 0 1 0
sensorStart
"""

LOG = "".join(
    f"01-Mar-2024 10:00:00: {line},0,\n"
    for line in (
        "API:select_capture_device,DCA1000",
        "API:select_chip_version,AR1642",
        "API:ChannelConfig,5,15",
        "API:AdcOutConfig,2,1",
        "API:DataFmtConfig,15,2,1,0,1",
        "TSW1400 Sampling rate : 600000000 7500000",
        "API:LaneConfig,3",
        "API:LvdsLaneConfig,0,1",
        "API:ProfileConfig,0,1435384036,700,600,2000,0,0,1200,0,256,10000,0,0,30",
        "API:ChirpConfig,0,1,0,0,0,0,0,1",
        "API:FrameConfig,0,0,100,128,8000000,0,512",
        "API:ProfileConfig,0,1435384036,10000,600,6000,0,0,621,0,64,5000,0,0,30",
        "API:ChirpConfig,1,1,0,0,0,0,0,4",
        "API:FrameConfig,0,1,2,8,8000000,0,128",
        "API:AdvancedFrameConfig,1,0,0,0,2,8,8000000,0,1,1,8000000",
        "API:SensorStart",
    )
)

_PROFILE = {"startFreqConst_GHz": 77, "idleTimeConst_usec": 100, "adcStartTimeConst_usec": 6, "rampEndTime_usec": 60}
_PROFILE |= {"freqSlopeConst_MHz_usec": 29.982, "numAdcSamples": 64, "digOutSampleRate": 5000}
_RADIO = {
    "rlChanCfg_t": {"rxChannelEn": "0xF", "txChannelEn": "0x5"},
    "rlAdcOutCfg_t": {"fmt": {"b2AdcBits": 2, "b2AdcOutFmt": 1}},
    "rlProfiles": [
        {"rlProfileCfg_t": _PROFILE | {"profileId": 0, "numAdcSamples": 512}},
        {"rlProfileCfg_t": _PROFILE | {"profileId": 1}},
    ],
    "rlChirps": [
        {"rlChirpCfg_t": {"chirpStartIdx": index, "chirpEndIdx": index, "profileId": 1, "txEnable": mask}}
        for index, mask in enumerate(("0x1", "0x4"))
    ],
    "rlFrameCfg_t": {"chirpStartIdx": 0, "chirpEndIdx": 1, "numLoops": 8, "numFrames": 2, "framePeriodicity_msec": 40},
}
_CAPTURE = {"rlDevDataFmtCfg_t": {"iqSwapSel": 0, "chInterleave": 1}, "rlDevLaneEnable_t": {"laneEn": "0x3"}}
JSON = json.dumps({"mmWaveDevices": [{"rfConfig": _RADIO, "rawDataCaptureConfig": _CAPTURE}]}, indent=1)

_SECTIONS = {
    "channel": "tx0En=1 tx1En=0 tx2En=1 rx0En=1 rx1En=1 rx2En=1 rx3En=1",
    "adc": "bitsVal=2 formatVal=1 IQSwap=0",
    "lvdslane": "lane1En=1 lane2En=1 lane3En=0 lane4En=0",
    "profile": "startFreqConst=77.000000 idleTimeConst=100.00 rampEndTime=60.00 freqSlopeConst=29.982 "
    "adcStartTimeConst=6.00 numAdcSamples=64 digOutSampleRate=5000",
    "chirp": "chirpStartIdx=1 chirpEndIdx=1 cprofileId=0 tx1Enable=0 tx2Enable=0 tx3Enable=1",
    "frame": "fchirpStartIdx=0 fchirpEndIdx=1 loopCount=8 frameCount=2 periodicity=40.000000",
    "loopbackburst": "numAdcSamples=1024 loopCount=1",
}
XML = '<?xml version="1.0" encoding="utf-8"?>\n<configuration>\n'
for _section, _settings in _SECTIONS.items():
    _lines = ['    <param name="{}" value="{}" />\n'.format(*pair.split("=")) for pair in _settings.split()]
    XML += f"  <apiname_{_section}_cfg>\n{''.join(_lines)}  </apiname_{_section}_cfg>\n"
XML += "</configuration>\n"

TI_CONFIGS = {"radar.cfg": CFG, "radar_LogFile.txt": LOG, "radar.mmwave.json": JSON, "radar.xml": XML}

_SHAPE = {"start_frequency_Hz": 60e9, "end_frequency_Hz": 61e9, "sample_rate_Hz": 2000000, "rx_antennas": [1, 2, 3]}
_SHAPE |= {"num_samples_per_chirp": 64, "num_chirps_per_frame": 16, "chirp_repetition_time_s": 0.0005}
INFINEON = json.dumps({"device_config": {"fmcw_single_shape": _SHAPE}}, indent=1)
