"""Configuration files, alone and with their captures."""

import json
import shutil

import numpy as np
import pytest

import vss
from tests.files.captures import CFG, INFINEON, JSON, LOG, TI_CONFIGS, XML, everything, load, scene, words, write
from vss.cli import main
from vss.files.loading import load_setup

SAVED_AS = {
    "plain": str.encode,
    "Windows": lambda text: ("\ufeff" + text.replace("\n", "\r\n")).encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "upper case": lambda text: text.upper().replace("<?XML", "<?xml").encode(),
}


@pytest.fixture
def capture(tmp_path):
    return write(tmp_path / "capture.bin", words(scene(transmitters=2), "dca1000-2lane"))


def setup_of(tmp_path, name, text):
    return load_setup(write(tmp_path / name, text))[0]


@pytest.mark.parametrize("name", TI_CONFIGS)
@pytest.mark.parametrize("saved_as", SAVED_AS)
def test_each_format_gives_the_shape_and_the_axes(tmp_path, capture, name, saved_as):
    recording = load(capture, write(tmp_path / name, SAVED_AS[saved_as](TI_CONFIGS[name])))
    assert np.array_equal(everything(recording), scene(transmitters=2))
    assert (recording.frames, recording.transmitters, recording.shape) == (2, 2, (8, 64))
    radar = recording.frame(1, rx=3, tx=1).radar
    found = radar.start_frequency, radar.slope, radar.sample_rate, radar.ramp_period
    assert found == pytest.approx((77e9 + 6 * 29.982e6, 29.982e12, 5e6, 320e-6), rel=1e-5)
    assert radar.receiver == "complex-1x"
    assert len(recording.doubts) == (name == "radar.xml")  # it cannot show that transmitters take turns


def test_files_that_come_together_are_sorted_out(tmp_path, capture):
    paths = [write(tmp_path / name, text) for name, text in TI_CONFIGS.items()]
    paths += [
        write(tmp_path / "radar.setup.json", '{"captureHardware": "DCA1000"}'),
        write(tmp_path / "notes.txt", "Hi"),
    ]
    archive = shutil.make_archive(tmp_path.parent / f"{tmp_path.name}-all", "zip", tmp_path)
    for given in ([*paths, capture], tmp_path, archive):
        recording = load(given)
        assert (recording.shape, recording.doubts) == ((8, 64), ())
    write(tmp_path / "radar.cfg", CFG.replace("29.982", "60"))
    with pytest.raises(vss.InputError, match="disagree on slope"):
        vss.load(tmp_path)
    assert load(tmp_path, config=tmp_path / "radar.cfg").radar.slope == 60e12


def test_a_log_named_after_the_capture_is_found(tmp_path, capture):
    write(tmp_path / "capture_LogFile.txt", LOG)
    assert load(capture).description.files == ("capture.bin", "capture_LogFile.txt")


def test_the_user_outranks_the_configuration(tmp_path, capture):
    recording = load(capture, write(tmp_path / "a.cfg", CFG), ramps=32, radar={"slope": 1e13, "ramp_period": None})
    assert (recording.shape, recording.radar.slope, recording.radar.sample_rate) == ((16, 64), 1e13, 5e6)


def test_swap_and_real_samples_come_from_the_configuration(tmp_path):
    cube = scene(transmitters=2)
    swapped = write(tmp_path / "a.cfg", CFG.replace("adcbufCfg -1 0 0 1 1", "adcbufCfg 0 1 1 1"))
    assert np.array_equal(
        everything(load(write(tmp_path / "a.bin", words(cube, "dca1000-2lane", True)), swapped)), cube
    )
    real = write(tmp_path / "b.cfg", CFG.replace("adcCfg 2 1", "adcCfg 2 0"))
    for layout in (None, "dca1000-2lane"):
        recording = load(write(tmp_path / "b.bin", words(cube, "dca1000-2lane-real")), real, layout)
        assert np.array_equal(everything(recording), cube.real)
        assert recording.radar.receiver == "real"


def test_a_configuration_shapes_an_array_without_sorting_its_ramps_twice(tmp_path):
    cube, config = scene(transmitters=2), write(tmp_path / "a.cfg", CFG)
    np.save(tmp_path / "mixed.npy", cube)
    np.save(tmp_path / "sorted.npy", np.concatenate([cube[:, 0::2], cube[:, 1::2]], axis=2))
    mixed, apart = (load(tmp_path / name, config) for name in ("mixed.npy", "sorted.npy"))
    assert np.array_equal(mixed.frame(1, rx=2, tx=1).samples, cube[1, 1::2, 2])
    assert np.array_equal(apart.frame(1, rx=6).samples, cube[1, 1::2, 2])
    assert mixed.radar == apart.radar


def test_equal_masks_are_no_tdm(tmp_path):
    setup = setup_of(tmp_path, "a.cfg", CFG.replace("0 0 0 1\n", "0 0 0 5\n").replace("0 0 0 4\n", "0 0 0 5\n"))
    assert (setup.transmitters, setup.ramps) == (1, 16)


def test_the_codes_of_a_60_ghz_part_and_of_a_falling_ramp(tmp_path):
    log = LOG.replace("AR1642", "IWR6843").replace("1435384036", "1509949440").replace(",621,", ",-5523,")
    setup = setup_of(tmp_path, "log.txt", log)
    assert (setup.start_frequency, setup.slope) == pytest.approx((60.75e9 - 6 * 199.987e6, -199.987e12), rel=1e-5)


def test_comments_decimal_commas_and_a_longer_frame_line(tmp_path):
    text = CFG.replace("29.982", "29,982").replace("8 2 40 1 0", "8 2 64 40 1 0 % µs") + "%profileCfg 0 1\n"
    setup = setup_of(tmp_path, "a.cfg", text.encode("cp1252"))
    assert (setup.slope, setup.frame_period) == pytest.approx((29.982e12, 0.04))


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        (LOG + LOG.replace(",64,5000", ",32,5000") + LOG, "2 different waveforms"),
        (CFG + "profileCfg 1 77 9 6 60 0 0 9 0 64 5000 0 0 30\nchirpCfg 1 1 1 0 0 0 0 4\n", "several profiles (0, 1)"),
        (CFG.replace("-1 0 1 0", "-1 0 0 0"), "streams no ADC data"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_doubtful_configuration_is_doubted(tmp_path, capture, text, phrase):
    assert phrase in "".join(load(capture, write(tmp_path / "settings.txt", text)).doubts)


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        (CFG + "subFrameCfg 0 0 0 1 64 50 0 1 1 50\n", "no advFrameCfg"),
        ("channelCfg 7 3 0\nchirpComnCfg 8 0 0 256 4 28 0\n", "xWRL part, but has no chirpTimingCfg"),
        (CFG.replace("-1 0 1 0", "-1 1 1 0"), "lvdsStreamCfg adds headers"),
        (CFG.replace(" 0 64 5000", " 64 5000"), "line 6 has 13 arguments"),
        (CFG.replace("5000", "fast"), "argument 11 of profileCfg on line 6 is 'fast'"),
        (CFG.replace("5000", "0"), "no possible radar"),
        (CFG.replace("frameCfg 0 1", "frameCfg 0 2"), "sends chirp 2"),
        (CFG.replace("frameCfg", "%"), "no frame record"),
        (JSON.replace('"numLoops"', '"loops"'), "numLoops is missing"),
        (JSON.replace('"numLoops": 8', '"numLoops": 80000'), "past the limit of 2\\^22"),
        (JSON[:-20], "no valid JSON"),
        (XML.replace("<configuration>", '<!DOCTYPE c [<!ENTITY a "b">]><configuration>'), "entities"),
        ('{"captureHardware": "DCA1000"}', "no radar configuration"),
    ],
    ids=lambda value: value[-20:],
)
def test_an_unusable_configuration_says_why(tmp_path, capture, text, phrase):
    with pytest.raises(vss.InputError, match=phrase):
        vss.load(capture, write(tmp_path / "settings.txt", text))


def test_an_infineon_recording_as_a_folder_a_zip_or_its_array(tmp_path):
    cube = scene(frames=3, receivers=3).real + 2000
    sensor = tmp_path / "walk" / "RadarIfxAvian_00"
    write(sensor / "config.json", INFINEON)
    write(sensor / "radar_timestamp.csv", "1\n2\n3\n")
    write(sensor.parent / "meta.json", '{"os": "Windows"}')
    np.save(sensor / "radar.npy", cube.transpose(0, 2, 1, 3).astype(np.uint16))
    for path in (sensor.parent, shutil.make_archive(tmp_path / "walk", "zip", tmp_path, "walk"), sensor / "radar.npy"):
        recording = load(path)
        assert np.array_equal(everything(recording), cube)
        assert recording.radar == vss.Radar(60e9, 1e9 / 32e-6, 2e6, 5e-4, "real")
        assert any(fact.value == "approximate" for fact in recording.description.facts)
    older = INFINEON.replace("start_freq", "lower_freq").replace("end_freq", "upper_freq")
    assert setup_of(tmp_path, "older.json", older).slope == 1e9 / 32e-6


def test_info_on_a_recording_and_on_a_configuration_alone(tmp_path, capture, capsys):
    config = str(write(tmp_path / "a.cfg", CFG))
    reports = []
    for arguments in ([str(capture), "--config", config], [config]):
        assert main(["info", *arguments]) == 0
        assert "8 ramps of 64 complex samples for each transmitter" in capsys.readouterr().out
        assert main(["info", *arguments, "--json"]) == 0
        reports.append(json.loads(capsys.readouterr().out))
    for report in reports:
        assert [report[key] for key in ("frames", "ramps", "receivers", "transmitters", "samples")] == [2, 8, 4, 2, 64]
        assert report["radar"]["ramp_period"] == pytest.approx(320e-6)
        assert report["range_resolution"] == pytest.approx(299792458 * 5e6 / (2 * 29.982e12 * 64))
    assert main(["info", str(capture)]) == 2
    assert "--layout dca1000-2lane --samples 64 --receivers 4 --transmitters 2" in capsys.readouterr().err
    with pytest.raises(vss.InputError, match="holds no samples"):
        vss.load(config)


@pytest.mark.parametrize(("note", "encoding"), [("表示", "cp932"), ("功", "cp950"), ("乗", "gbk"), ("é\\", "cp1252")])
def test_json_in_a_code_page_whose_letters_end_in_a_backslash(tmp_path, note, encoding):
    text = json.dumps({"note": note} | json.loads(INFINEON), ensure_ascii=False)
    assert load_setup(write(tmp_path / "config.json", text.encode(encoding)))[0].samples == 64
