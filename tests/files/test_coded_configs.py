"""Codes, dithers and boards as TI's configurations state them."""

import json

import numpy as np
import pytest

import vss
from tests.files.captures import load, scene, words, write
from vss.files.loading import load_setup

LINE = [0, 0.5, 1, 1.5]


def cfg(chirps, more="", band=77, loops=8):
    """A chirp is its mask, or that with what it adds to the frequency (Hz), the slope and the idle time (µs)."""
    chirps = [chirp if isinstance(chirp, tuple) else (chirp, 0, 0, 0) for chirp in chirps]
    lines = "".join(f"chirpCfg {k} {k} 0 {hz} {k_} {idle} 0 {mask}\n" for k, (mask, hz, k_, idle) in enumerate(chirps))
    return (
        f"channelCfg 15 15 0\nprofileCfg 0 {band} 10 6 50 0 0 30 1 32 4000 0 0 30\n{lines}"
        f"frameCfg 0 {max(len(chirps) - 1, 0)} {loops} 0 50 1 0\n{more}\n"
    )


def studio(masks, **more):
    profile = {"profileId": 0, "startFreqConst_GHz": 77, "idleTimeConst_usec": 10, "rampEndTime_usec": 50}
    profile |= {"freqSlopeConst_MHz_usec": 30, "numAdcSamples": 32, "digOutSampleRate": 4000}
    frame = {"chirpStartIdx": 0, "chirpEndIdx": len(masks) - 1, "numLoops": 8, "numFrames": 1}
    radio = {
        "rlProfiles": [{"rlProfileCfg_t": profile}],
        "rlChirps": by_chirp("rlChirpCfg_t", [{"profileId": 0, "txEnable": hex(mask)} for mask in masks]),
        "rlFrameCfg_t": frame | {"framePeriodicity_msec": 50},
    }
    return json.dumps({"mmWaveDevices": [{"rfConfig": radio | more}]})


def by_chirp(name, records):
    return [{name: {"chirpStartIdx": k, "chirpEndIdx": k} | record} for k, record in enumerate(records)]


def shifters(*codes):
    return by_chirp("rlRfPhaseShiftCfg_t", [{"tx0PhaseShift": 0, "tx1PhaseShift": code} for code in codes])


def shifted(*shifts, ramps):
    return np.exp(2j * np.pi * np.outer(shifts, np.arange(ramps)))


LUA = "ar1.ProfileConfig(0, 77, 10, 6, 50, 0, 0, 0, 0, 0, 0, 30, 0, 32, 4000, 0, 0, 30)\n"
LUA_DDM = f"""{LUA}for k = 0, 3 do
    ar1.ChirpConfig(k, k, 0, 0, 0, 0, 0, 1, 1, 1) ar1.SetPerChirpPhaseShifterConfig(k, k, 0, 5, 16 * k) end
    ar1.FrameConfig(0, 3, 1, 8, 50, 0, 0, 1)\n"""
LUA_ADVANCED = f"""{LUA}ar1.SetProfileAdvChirpConfigLUT(0, 4, 0, 0, 0, 0)
    ar1.SetStartFreqAdvChirpConfigLUT(16, 2, 0, 0, 0, 0.01)  ar1.SetTxEnAdvChirpConfigLUT(32, 1, 3)
    ar1.AdvChirpConfig(1, 0, 0, 0, 0, 0, 0, 0, 2, 1, 16, 2, 0, 0, 0, 0, 0)
    ar1.AdvChirpConfig(5, 0, 0, 0, 0, 0, 0, 0, 0, 0, 32, 1, 0, 0, 0, 0, 0)
    ar1.AdvChirpConfig(8, 0, 0, 1, 16384, 0, 0, 0, 0, 0, 0, 4, 0, 0, 0, 0, 0)
    ar1.FrameConfig(0, 0, 1, 16, 50, 0, 0, 1)"""
ADVANCED = """dfeDataOutputMode 4
    advChirpCfg 3 0 2 1 4 0 0 0 0 0 0 1 0 0 0 0
    advChirpCfg 5 0 0 0 0 0 0 0 2 2 0 1 0 0 0 0
    LUTDataCfg 5 9
    advChirpCfg 10 0 0 0 0 0 0 0 4 1 0 4 0 0 0 0
    LUTDataCfg 10 0 90 180 270"""
LOW_POWER = "channelCfg 7 3 0\nchirpComnCfg 20 0 0 32 4 30 0\nchirpTimingCfg 6 25 0 75 60\nframeCfg 2 0 200 8 250 0\n"
BPM = by_chirp("rlBpmChirpCfg_t", [{"constBpmVal": "0x10"}, {"constBpmVal": "0x30"}])
# The text; the weights, delays (µs) and offsets (MHz); and the transmitters of each row.
CODED = {
    "bpmCfg": (cfg([5, 2, 5], "bpmCfg -1 1 0 2"), [[1, 0, 1], [0, 1, 0], [1, 0, -1]], None, None, (1, 2, 4)),
    "ddm": (
        cfg([15] * 6, "ddmPhaseShiftAntOrder 0 2 3 1"),
        shifted(0, 3 / 6, 1 / 6, 2 / 6, ramps=6),
        None,
        None,
        (1, 2, 4, 8),
    ),
    "ddm of three": (
        cfg([13] * 4, "ddmPhaseShiftAntOrder 3 1 2 0"),
        shifted(2 / 4, 1 / 4, 0, ramps=4),
        None,
        None,
        (1, 4, 8),
    ),
    "idle times": (cfg([(1, 0, 0, 0), (1, 0, 0, 9), (1, 0, 0, 3)]), None, [0, 5, 4], None, (1,)),
    "turns and hops": (cfg([1, 4, (1, 5e6, 0, 0), 4]), [[1, 0, 1, 0], [0, 1, 0, 1]], None, [0, 0, 5, 0], (1, 4)),
    "advanced": (cfg([], ADVANCED, loops=16), shifted(0, -1 / 4, ramps=4), [0, 2, 0, 2], None, (1, 8)),
    "low power": (LOW_POWER, [[1, 1], [1, -1]], [0, -64], None, (1, 2)),
    "json bpm": (studio([5, 5], rlBpmChirps=BPM), [[1, 1], [1, -1]], None, None, (1, 4)),
    "json steps": (
        studio([3] * 4, rlRfPhaseShiftCfgs=shifters(0, 16, 32, 48)),
        shifted(0, -1 / 4, ramps=4),
        None,
        None,
        (1, 2),
    ),
    "json register": (studio([3] * 2, rlRfPhaseShiftCfgs=shifters(0, 128)), [[1, 1], [1, -1]], None, None, (1, 2)),
    "lua shifters": (LUA_DDM, shifted(0, -1 / 4, ramps=4), None, None, (3, 4)),
    "lua advanced": (LUA_ADVANCED, shifted(0, -1 / 4, ramps=4), None, [0, 10, 0, 10], (1, 2)),
}


@pytest.mark.parametrize("name", CODED)
def test_a_configuration_gives_its_coding(tmp_path, name):
    text, *wanted, masks = CODED[name]
    setup = load_setup(write(tmp_path / "radar.txt", text))[0]
    assert (setup.transmitters, setup.transmit_masks, setup.doubts) == (1, masks, ())
    for found, values, unit in zip(vars(setup.coding).values(), wanted, (1, 1e-6, 1e6), strict=True):
        assert (found is None) == (values is None)
        assert found is None or np.allclose(found / unit, values, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "turns", "doubt"),
    [
        (cfg([5, 5], "bpmCfg -1 1 0 1\nbpmCfg -1 0 0 1"), 1, ""),
        (cfg([1, 2, 4, 8], "ddmPhaseShiftAntOrder 0 2 3 1"), 4, ""),
        (cfg([(1, 0, 0, 0), (1, 0, 9, 5)]), 1, "in different ways"),
        (studio([3] * 2, rlRfPhaseShiftCfgs=shifters(9, 9)), 1, ""),
        (studio([3] * 2, rlRfPhaseShiftCfgs=shifters(0, 32), rlRfMiscConf_t={"miscCtl": "0x0"}), 1, ""),
        ("ar1.SetMiscConfig(0, 0, 0, 0)\n" + LUA_DDM, 1, ""),
        (LUA_DDM.replace("SetPerChirpPhaseShifterConfig", "BpmConfig"), 1, "is not read"),
    ],
)
def test_what_is_off_or_constant_is_no_coding(tmp_path, text, turns, doubt):
    setup = load_setup(write(tmp_path / "radar.txt", text))[0]
    assert (setup.coding, setup.transmitters) == (None, turns)
    assert [doubt in said for said in setup.doubts] == [True] * bool(doubt)


def opened(tmp_path, text, **options):
    path = write(tmp_path / "radar.txt", text)
    setup = load_setup(path)[0]
    receivers = (setup.receivers or 4) * (setup.chips or 1)
    np.save(tmp_path / "a.npy", scene(1, options.get("ramps", setup.ramps), receivers, 32)[0].real)
    return load(tmp_path / "a.npy", path, axes="ramp,receiver,sample", **options)


def test_the_user_may_decline_a_coding(tmp_path):
    text = CODED["turns and hops"][0]
    coded, plain = opened(tmp_path, text), opened(tmp_path, text, coding="none")
    assert (coded.shape, coded.transmitters, coded.radar.ramp_period) == ((32, 32), 1, pytest.approx(60e-6))
    assert (plain.shape, plain.transmitters, plain.radar.coding) == ((16, 32), 2, None)
    sorted_by_hand = opened(tmp_path, cfg([5, 5], "bpmCfg -1 1 0 1"), transmitters=2)
    assert (sorted_by_hand.transmitters, sorted_by_hand.radar.coding) == (2, None)
    assert "send at once" in sorted_by_hand.doubts[0]


def test_frames_that_are_joined_have_the_frames_period(tmp_path):
    assert opened(tmp_path, cfg([1], loops=1), ramps=16).radar.ramp_period == 50e-3
    assert "pauses between frames" in opened(tmp_path, cfg([1]), ramps=16).doubts[0]


ODS = """antGeometry0 0 0 -1 -1 -2 -2 -3 -3 -2 -2 -3 -3\nantGeometry1 0 -1 -1 0 0 -1 -1 0 -2 -3 -3 -2
    antPhaseRot 1 -1 -1 1 1 -1 -1 1 1 -1 -1 1"""
ODS_RECEIVERS = [0, (0, -0.5), (0.5, -0.5), 0.5]
EVM = "antGeometryCfg 1 0 1 1 1 2 1 3 0 2 0 3 0 4 0 5 1 4 1 5 1 6 1 7 1 8 1 9 1 10 1 11 0.5 0.8"
COUNTED = "compRangeBiasAndRxChanPhase 0.05 " + " ".join(f"{count} 1" for count in range(12))
SIGNS = "compRangeBiasAndRxChanPhase 0 " + "1 0 -1 0 -1 0 1 0 " * 3
FOUR = "channelCfg 153 255 0\nchirpComnCfg 8 0 0 32 1 13 3\nchirpTimingCfg 6 50 0 160 58\nframeCfg 16 0 1358 1 100 0\n"
FOUR_EVM = vss.Antennas([0, (0, -0.5), (0.5, -0.5), 0.5], [0, -1, (-1, -1), (0, -1)], [[-1], [1], [-1], [1]])


@pytest.mark.parametrize(
    ("text", "antennas", "doubt"),
    [
        (cfg([1, 2, 4], ODS, 60), vss.Antennas(ODS_RECEIVERS, [0, 1, (1, -1)], [1, -1, -1, 1]), ""),
        (cfg([4, 1], ODS, 60), vss.Antennas(ODS_RECEIVERS, [0, 1], [1, -1, -1, 1]), ""),
        (cfg([1, 2], SIGNS, 60), vss.Antennas(ODS_RECEIVERS, [0, 1], [1, -1, -1, 1]), ""),
        (cfg([1, 8, 2], EVM), vss.Antennas(LINE, [0, 4, (1, 0.8)]), ""),
        (cfg([1, 8], "% Platform:AWR294X"), vss.Antennas(LINE, [0, 4]), ""),
        (cfg([4, 1], COUNTED), vss.Antennas(LINE, [0, -2], np.array([[8, 9, 10, 11], [0, 1, 2, 3]]) + 1j), ""),
        (
            cfg([15] * 6, "antennaCalibParams " + "".join(f"{tx} 1 " * 4 for tx in range(4)) + "\n" + EVM),
            vss.Antennas(LINE, [0, (1, 0.8), 2, 4], [[1], [1 + 3j], [1 + 1j], [1 + 2j]]),
            "",
        ),
        (FOUR + "antGeometryBoard xWRL6844EVM", FOUR_EVM, ""),
        (FOUR, FOUR_EVM, "does not state"),
        (cfg([1, 2], "% Platform:xWR18xx_AOP"), vss.Antennas([0, -0.5, -1, -1.5], [0, (0, -0.5)]), "sources differ"),
        (cfg([1, 2], band=60), vss.Antennas(LINE, [0, (1, 0.5)]), "ODS"),
        (cfg([1, 2, 4], EVM.replace("0 5", "0 6")), vss.Antennas(LINE, [0, (1, 0.5), 2]), "is not used"),
        (cfg([1, 8], COUNTED + "\n% Platform:AWR294X"), vss.Antennas(LINE, [0, 4]), "lacks some"),
    ],
)
def test_the_board_is_the_one_stated_and_a_guess_is_doubted(tmp_path, text, antennas, doubt):
    recording = opened(tmp_path, text)
    assert recording.radar.antennas == antennas
    assert [doubt in said for said in recording.doubts if "antennas" in said] == [True] * bool(doubt)


def test_a_low_power_part_gives_its_spacing_in_millimetres(tmp_path):
    antennas = opened(tmp_path, LOW_POWER + "antGeometryCfg 0 0 1 1 0 2 0 1 1 2 0 3 2.418 2.418").radar.antennas
    step = 2.418e-3 * 60.615e9 / 299792458
    np.testing.assert_allclose(antennas.places(2, 3)[1] / step, [[1, 0], [2, -1], [3, 0]])


def test_a_cascade_has_its_board(tmp_path):
    chips = "".join(f"ar1.ChirpConfig_mult({1 << chip}, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0)\n" for chip in range(4))
    text = f"""ar1.ChanNAdcConfig_mult(15, 1, 1, 1, 1, 1, 1, 1, 2, 0, 0, 1) {LUA.replace("Config(", "Config_mult(15, ")}
        {chips} ar1.ChirpConfig_mult(8, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1)
        ar1.ChirpConfig_mult(2, 1, 1, 0, 0, 0, 0, 0, 1, 0, 0)
        ar1.FrameConfig_mult(15, 0, 1, 1, 8, 50, 0, 1)"""
    antennas = opened(tmp_path, text).radar.antennas
    assert (antennas.receivers[::4], antennas.transmitters) == ((0, 19.5, 17.5, -5.5), (0, 16))


def test_a_script_for_four_transmitters(tmp_path):
    text = """ar1.ChanNAdcConfig(1, 1, 1, 1, 1, 0, 1, 1, 2, 0, 0) ar1.FrameConfig(0, 1, 1, 8, 50, 0, 1)
        ar1.ProfileConfig(0, 77, 10, 6, 50, 0, 0, 0, 0, 0, 0, 0, 0, 30, 0, 32, 4000, 0, 0, 30, 0, 0, 0)
        ar1.ChirpConfig(0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1) ar1.ChirpConfig(1, 1, 0, 0, 0, 0, 0, 1, 0, 0, 0)"""
    setup = load_setup(write(tmp_path / "a.lua", text))[0]
    assert (setup.transmit_masks, setup.receive_mask, setup.receiver, setup.slope) == ((8, 1), 0b1101, "real", 30e12)


def test_spread_bits_are_gathered(tmp_path):
    # Bit 11 of the first sample, bit 0 of the second, bit 1 of the third and bit 4 of the last.
    path = write(tmp_path / "a.bin", np.tile(np.array([1 << 6 | 1 << 1, 1 << 3, 0, 1 << 11], "<u2"), 384).tobytes())
    recording = load(path, write(tmp_path / "b.cfg", LOW_POWER + "adcLogging 1 0 2 0 0"))
    assert recording.read_cube()[0].samples[0, :, 0, :2].T.ravel().tolist() == [-2048, 1, 2, 16, -2048, 1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [(LOW_POWER + "adcLogging 1 1 2 0 0", "RDIF"), (cfg([1], "setProfileCfg disable CP_ADC disable"), "chirp param")],
)
def test_a_stream_that_is_not_read_is_refused_for_its_cause(tmp_path, text, cause):
    with pytest.raises(vss.InputError, match=cause):
        load(write(tmp_path / "a.bin", words(scene(), "dca1000-2lane")), write(tmp_path / "b.cfg", text))
