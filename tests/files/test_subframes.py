"""Frames that do not begin the file, or share it with other sub-frames."""

import json

import numpy as np
import pytest

import vss
from tests.files.captures import CFG, JSON, LOG, XML, everything, load, packets, scene, words, write
from vss.cli import main
from vss.files.loading import load_setup
from vss.files.writing.rewrite import rewriting

SHAPE = {"layout": "dca1000-2lane", "samples": 64, "ramps": 16, "receivers": 4}

# After the usual two transmitters, 6 ramps of 128 samples at 10 MHz/µs from one.
_SECOND = "profileCfg 1 76 10 5 40 0 0 9.994 0 128 5000 0 0 30\nchirpCfg 2 2 1 0 0 0 0 1\n"
_ADVANCED = "advFrameCfg 2 0 2 1 0\nsubFrameCfg 0 0 0 2 8 20 0 1 1 20\nsubFrameCfg 1 0 2 1 6 30 0 1 1 30\n"
SUBFRAME_CFG = CFG.replace("frameCfg 0 1 8 2 40 1 0\n", _SECOND + _ADVANCED)
SUBFRAME_LOG = LOG + (
    "API:ProfileConfig,1,1416742684,1000,500,4000,0,0,207,0,128,5000,0,0,30,0,\nAPI:ChirpConfig,2,2,1,0,0,0,0,1,0,\n"
    f"API:AdvancedFrameConfig,2,0,0,0,2,8,4000000,0,1,1,4000000,0,2,1,6,6000000,0,1,1,6000000,{'0,' * 18}2,0,0,\n"
)


def subframe_json():
    root = json.loads(JSON)
    radio = root["mmWaveDevices"][0]["rfConfig"]
    radio["rlProfiles"][0]["rlProfileCfg_t"] |= {"numAdcSamples": 128, "freqSlopeConst_MHz_usec": 9.994}
    radio["rlChirps"].append({"rlChirpCfg_t": {"chirpStartIdx": 2, "chirpEndIdx": 2, "profileId": 0, "txEnable": 1}})
    keys = ("chirpStartIdx", "numOfChirps", "numLoops", "subFramePeriodicity_msec")
    once = {"forceProfileIdx": 0, "chirpStartIdxOffset": 0, "numOfBurst": 1, "numOfBurstLoops": 1}
    parts = [{"rlSubFrameCfg_t": once | dict(zip(keys, row, strict=True))} for row in ((0, 2, 8, 20), (2, 1, 6, 30))]
    sequence = {"numOfSubFrames": 2, "forceProfile": 0, "subFrameCfg": parts, "numFrames": 2}
    radio |= {"waveformType": "advancedFrameChirp", "rlAdvFrameCfg_t": {"frameSeq": sequence}}
    return json.dumps(root)


def stream(first, second):
    return b"".join(words(part[None], "dca1000-2lane") for frame in zip(first, second, strict=True) for part in frame)


@pytest.mark.parametrize("headers", [False, True])
@pytest.mark.parametrize("offset", [1456, 3])
def test_an_offset_is_skipped_and_kept(tmp_path, offset, headers):
    def stored(cube):
        data = b"\x07" * offset + words(cube, "dca1000-2lane")
        return b"".join(packets(data)) if headers else data

    recording = load(write(tmp_path / "a_Raw_1.bin", stored(scene())), offset=offset, **SHAPE)
    assert np.array_equal(everything(recording), scene())
    assert not recording.doubts
    with rewriting(recording, tmp_path / "b.bin") as out:
        for index, rx in np.ndindex(2, 4):
            out.write(index, rx, 0, scene(seed=1)[index, :, rx])
    assert (tmp_path / "b.bin").read_bytes() == stored(scene(seed=1))


@pytest.mark.parametrize("text", [SUBFRAME_CFG, SUBFRAME_LOG, subframe_json()], ids=["cfg", "log", "json"])
def test_each_subframe_has_its_own_shape_and_radar(tmp_path, text):
    first, second = scene(transmitters=2), scene(ramps=6, samples=128, seed=1)
    path, config = write(tmp_path / "a.bin", stream(first, second)), write(tmp_path / "settings.txt", text)
    for index, (cube, slope) in enumerate([(first, 29.982e12), (second, 9.994e12)]):
        recording = load(path, config, subframe=index)
        assert np.array_equal(everything(recording), cube)
        assert recording.radar.slope == pytest.approx(slope, rel=1e-4)
        assert not recording.doubts
    assert load_setup(config)[0].frame_period == pytest.approx(0.05)
    assert "Give subframe for 1 (6 ramps of 128 samples)" in load(path, config).doubts[0]
    with rewriting(recording, tmp_path / "b.bin") as out:
        second[1, :, 3] += 5
        out.write(1, 3, 0, second[1, :, 3])
    assert (tmp_path / "b.bin").read_bytes() == stream(first, second)


def test_the_command_opens_a_subframe_of_a_frame_that_is_cut_at_both_ends(tmp_path, capsys):
    data = stream(scene(transmitters=2), scene(ramps=6, samples=128))
    path, config = write(tmp_path / "a.bin", data[-1456:] + data[:-1456]), write(tmp_path / "a.cfg", SUBFRAME_CFG)
    for subframe, frames, samples in ((0, 2, 64), (1, 1, 128)):
        assert main(["info", str(path), "--offset", "1456", "--subframe", str(subframe), "--json"]) == 0
        report = json.loads(capsys.readouterr().out)
        assert (report["frames"], report["samples"]) == (frames, samples)
    for options, phrase in (({"subframe": 2}, "has 2 sub-frames"), ({"offset": 10**6}, "has only 57,344 bytes")):
        with pytest.raises(vss.InputError, match=phrase):
            vss.load(path, config, **options)
    with pytest.raises(vss.InputError, match="no configuration with sub-frames"):
        vss.load(path, write(tmp_path / "plain.cfg", CFG), subframe=1)


def test_subframes_without_their_configuration_are_doubted(tmp_path):
    data = stream(scene(frames=1, ramps=512), scene(frames=1, ramps=344, samples=96, seed=1))
    doubts = load(write(tmp_path / "a.bin", data), **SHAPE | {"ramps": 512}).doubts
    assert "Frame 1 of a.bin repeats after another length" in doubts[-1]


def test_bursts_and_subframes_that_are_not_streamed(tmp_path):
    first, second = scene(transmitters=2), scene(ramps=6, samples=128)
    bursts = write(tmp_path / "bursts.cfg", SUBFRAME_CFG.replace("1 6 30 0 1 1 30", "1 3 10 0 2 1 30"))
    recording = load(write(tmp_path / "a.bin", stream(first, second)), bursts, subframe=1, ramps=3)
    assert np.array_equal(everything(recording), second.reshape(4, 3, 4, 128))
    alone = write(tmp_path / "alone.cfg", SUBFRAME_CFG.replace("lvdsStreamCfg -1", "lvdsStreamCfg 1"))
    path = write(tmp_path / "b.bin", words(second, "dca1000-2lane"))
    assert np.array_equal(everything(load(path, alone, subframe=1)), second)
    with pytest.raises(vss.InputError, match="does not send sub-frame 0"):
        vss.load(path, alone)


@pytest.mark.parametrize(
    "text",
    [
        CFG.replace(" 0 0 0 0 1\n", " 10000000 1931 20 1 1\n").replace(" 0 0 0 0 4\n", " 10000000 1931 20 1 4\n"),
        LOG + "API:ChirpConfig,0,1,0,186414,40,2000,100,1,0,\n",
        JSON.replace(
            '"txEnable"',
            '"startFreqVar_MHz": 10, "freqSlopeVar_KHz_usec": 1931, "idleTimeVar_usec": 20, '
            '"adcStartTimeVar_usec": 1, "txEnable"',
        ),
        XML.replace(
            '<param name="cprofileId"',
            '<param name="startFreqVar" value="10"/><param name="freqSlopeVar" value="1.931"/>'
            '<param name="idleTimeVar" value="20"/><param name="adcStartTimeVar" value="1"/><param name="cprofileId"',
        ),
    ],
    ids=["cfg", "log", "json", "xml"],
)
def test_a_chirp_adds_to_its_profile_in_the_units_of_its_format(tmp_path, text):
    setup = load_setup(write(tmp_path / "settings.txt", text))[0]
    assert (setup.slope, setup.ramp_period) == pytest.approx((31.913e12, 180e-6), rel=1e-4)
    assert setup.start_frequency == pytest.approx(77.01e9 + 7 * 31.913e6, rel=1e-6)
