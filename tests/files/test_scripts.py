"""mmWave Studio's Lua scripts, and the configurations of the low-power parts."""

import numpy as np
import pytest

import vss
from tests.files.captures import CFG, everything, load, scene, words, write
from vss.files.configs import lua_calls, lua_syntax
from vss.files.loading import load_setup

PROFILE = "ar1.ProfileConfig(0, 77, 100, 6, 60, 0, 0, 0, 0, 0, 0, 29.982, 0, 64, 5000, 0, 0, 30)\n"
CHIRPS = "ar1.ChirpConfig(0, 0, 0, 0, 0, 0, 0, 1, 0, 0)\nar1.ChirpConfig(1, 1, 0, 0, 0, 0, 0, 0, 0, 1)\n"
FRAME = "ar1.FrameConfig(0, 1, 2, 8, 40, 0, 0, 1)\n"
START = "ar1.ChanNAdcConfig(1, 0, 1, 1, 1, 1, 1, 2, 1, 0)\nar1.LVDSLaneConfig(0, 1, 1, 0, 0, 1, 0, 0)\n"
PLAIN = START + PROFILE + CHIRPS + FRAME
SPELLINGS = {
    "plain": PLAIN,
    "comments": f'path = "C:\\data\\a--b.bin" -- API: a, b\n{PLAIN}'
    + f"--[==[\n{PROFILE.replace('64', '32')}]] ]==]\n-- {FRAME}",
    "constants": "local N, radar = 2^6, {rate = 10e3 / 2, [1] = -(-0x4D)}; N = math.floor(N + 0.5)\n"
    + PLAIN.replace("64", "N").replace("5000", "radar.rate").replace("77", "radar[1]"),
    "checked": START + f'if (0 == {PROFILE}) then WriteToLog("ok\\n", "green") else return -4 end\n' + CHIRPS + FRAME,
    "a switch": f"mode = 0\n{START}{PROFILE}{CHIRPS}if mode == 1 and not x then ar1.FrameConfig(0, 0, 1, 1, 1, 0, 1)\n"
    f"elseif mode ~= 0 or nil then return else {FRAME} end",
    "functions and loops": f"""{START}{PROFILE}
        senders = {{{{1, 0, 0}}, {{0, 0, 1}}}}
        local function chirp(i, on) return ar1.ChirpConfig(i - 1, i - 1, 0, 0, 0, 0, 0, unpack(on)) end
        function unused() {PROFILE.replace("64", "32")} end
        for i = #senders, 1, -1 do chirp(i, senders[i]) end
        loops = 0
        for _, sender in ipairs(senders) do repeat loops = loops + 2 until loops % 4 == 0 end
        {FRAME.replace("8", "loops")}
        while true do ar1.StartFrame() RSTD.Sleep(1000) end""",
    "the output window": "".join(
        f"[10:00:00]  [RadarAPI]: {line}\n[10:00:01]  [RadarAPI]: Status: Passed\n" for line in PLAIN.splitlines()
    ),
}


def setup_of(tmp_path, text, name="a.lua"):
    return load_setup(write(tmp_path / name, text))[0]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_script_gives_the_shape_and_the_radar(tmp_path, spelling):
    cube = scene(transmitters=2)
    path = write(tmp_path / "a.bin", words(cube, "dca1000-2lane"))
    recording = load(path, write(tmp_path / ("output.txt" if "window" in spelling else "b.lua"), SPELLINGS[spelling]))
    assert np.array_equal(everything(recording), cube)
    radar = recording.radar
    found = radar.start_frequency, radar.slope, radar.sample_rate, radar.ramp_period
    assert found == pytest.approx((77.179892e9, 29.982e12, 5e6, 320e-6))
    assert (radar.receiver, recording.doubts) == ("complex-1x", ())


COMPUTED = [
    "n = 0 for i = 1, 640 do n = n + 0.1 end n = math.floor(n + 0.5)",
    "t = {99, 64, 70} table.sort(t) n = t[1]",
    "t = {32, 64, 8} table.remove(t, 1) table.remove(t) n = t[#t]",
    "t = {32} table.insert(t, 1, 64) n = t[1]",
    "n = 32 pcall(function() n = 64 error('stop') n = 16 end)",
    "ok, n = pcall(function(x) return 2 * x end, 32)",
    "t = {n = 32} function t:set(n) self.n = n end t:set(64) n = t.n",
    "n = 0 for _, v in ipairs({60, 4, nil, 9, x = 5}) do n = n + v end",
    "n = 32 _G['n'] = 64",
    "t = {unpack({1, 64})} n = t[2]",
    "n = 64 while unknown() do local t, x = {}, 1 x = 2 t[1] = x end",
]
UNKNOWN = [
    "n = 0 for i = 1, 1e9 do n = n + 1 end",
    "n, i = 32, 0 while i < 1e9 do if i > 1e8 then n = 64 end i = i + 1 end",
    "t = {32, 64} table.sort(t, function(a, b) return a > b end) n = t[1]",
    "t = {radar = {n = 32}} adjust(t) n = t.radar.n",
    "n = 32 xpcall(function() n = 64 end, print)",
    "n = 32 dofile('other.lua')",
    "n = 0 for i = 1, 64 do if done() then break end n = n + 1 end",
    "n = 32 function f() if done() then return end n = 64 end f()",
    "n = 32 pcall(function() if done() then error('stop') end n = 64 end)",
    "t = {1} if done() then table.insert(t, 2) end n = 32 * #t",
    "t = {} t[key()] = 64 n = t.n or 32",
    "function f(a, b) return b or 32 end n = f(both())",
]


@pytest.mark.parametrize("start", COMPUTED + UNKNOWN)
def test_a_number_is_computed_rightly_or_unknown(tmp_path, monkeypatch, start):
    monkeypatch.setattr(lua_calls, "_MOST_STEPS", 30_000)
    script = f"{start}\n{PLAIN.replace('64', 'n')}"
    if start in COMPUTED:
        assert setup_of(tmp_path, script).samples == 64
    else:
        with pytest.raises(vss.InputError, match="unknown here"):
            setup_of(tmp_path, script)


NAMES = ",".join(f"a{k}" for k in range(2000))


@pytest.mark.parametrize(
    "body",
    [
        "for _ in pairs(t) do break end",
        f"local {NAMES}",
        "f()",
        "ar1.Send(unpack(t))",
        f"for {NAMES} in pairs({{1}}) do end",
    ],
    ids=["pairs", "locals", "parameters", "unpack", "loop variables"],
)
def test_work_that_grows_with_the_script_counts_against_its_budget(tmp_path, body):
    start = f"t = {{{'1,' * 2000}}} function f({NAMES}) end "
    with pytest.raises(vss.InputError, match="loops too long"):
        setup_of(tmp_path, f"{start} for i = 1, 9 do for k = 1, 300 do {body} end end {PLAIN}")


def test_long_words_are_neither_copied_nor_scanned_again(tmp_path):
    (call,) = lua_calls.radar_calls("a.lua", f"x = ar1 for i = 1, 50 do x = x.{'n' * 9000} end ar1.{'N' * 9000}(x)")
    assert len(call.name) + len(call.arguments[0].name) < 200
    assert len(lua_syntax._Parser("a.lua", '"\\' * 1000 + "\n\n")._tokens) <= 3


def test_a_script_is_never_run(tmp_path):
    target = (tmp_path / "made").as_posix()
    assert setup_of(tmp_path, f'io.open("{target}", "w"):close() os.execute("mkdir {target}")\n{PLAIN}').samples == 64
    assert not (tmp_path / "made").exists()


def test_what_depends_on_the_part_stays_unknown(tmp_path):
    choice = f"if part == 1642 then {PROFILE} elseif part == 1243 then {PROFILE.replace('5000', '10000')} end\n"
    setup = setup_of(tmp_path, "_, part = ar1.ReadRegister(0xFFFFE214, 0, 31)\n" + START + choice + CHIRPS + FRAME)
    assert (setup.sample_rate, setup.slope, setup.samples) == (None, 29.982e12, 64)
    assert "stay unknown: sample rate" in setup.doubts[0]


def test_a_sweep_a_cascade_and_subframes(tmp_path):
    sweep = f"{PLAIN} for slope = 10, 30, 10 do {PROFILE.replace('29.982', 'slope')} ar1.StartFrame() end"
    assert "changes its waveform" in setup_of(tmp_path, sweep).doubts[0]
    cascade = (START + PROFILE + FRAME).replace("Config(", "Config_mult(3, ") + (
        "for chip = 1, 2 do for i = 0, 1 do\n"
        "ar1.ChirpConfig_mult(chip, i, i, 0, 0, 0.5, 0, 0, 0, i + 1 == chip and 1 or 0, 0) end end"
    )
    setup = setup_of(tmp_path, cascade)
    assert (setup.chips, setup.transmit_masks, setup.slope) == (2, (2, 16), 30.482e12)
    parts = "0, 0, 2, 8, 4e6, 0, 1, 1, 4e6, " + "0, 1, 1, 5, 4e6, 0, 1, 1, 4e6, " * 3
    path = write(tmp_path / "b.lua", f"{PLAIN}ar1.AdvanceFrameConfig(2, 1536, {parts} 7, 1, 0)")
    setups = [load_setup(path, subframe=index)[0] for index in (0, 1)]
    assert [(setup.ramps, setup.frames) for setup in setups] == [(16, 7), (5, 7)]


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ('dofile("numbers.lua")\n' + PLAIN.replace("64", "N"), r"line 4 is 'N \(unknown here\)'"),
        ("N = 64 if io.read() then N = 32 end\n" + PLAIN.replace("64", "N"), "unknown here"),
        ("function f() if x then return 32 end return 64 end\n" + PLAIN.replace("64", "f()"), "unknown here"),
        (PLAIN.replace("29.982", "29,982"), "19 arguments, not 18"),
        (PLAIN + "if x then", "Line 7 of a.lua is no valid Lua"),
        (PLAIN + "while 1 do while 1 do while 1 do end end end", "loops too long"),
        (PLAIN + "function f() f() end f()", "nests too deeply"),
        (PLAIN + "x = " + "(" * 5000, "nests too deeply"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_script_that_cannot_be_followed_says_why(tmp_path, text, phrase):
    with pytest.raises(vss.InputError, match=phrase):
        setup_of(tmp_path, text)


def test_a_script_in_a_folder_counts_only_where_nothing_else_does(tmp_path):
    write(tmp_path / "a.bin", words(scene(transmitters=2), "dca1000-2lane"))
    write(tmp_path / "setup.lua", PLAIN.replace("29.982", "60"))
    assert load(tmp_path).radar.slope == 60e12
    write(tmp_path / "setup.lua", PLAIN + "if")
    assert "Left out" in load(tmp_path, samples=64, ramps=16, receivers=4, transmitters=2).doubts[0]
    write(tmp_path / "other.cfg", CFG)
    assert load(tmp_path).radar.slope == 29.982e12


LOW_POWER = "channelCfg 7 3 0\nchirpComnCfg 20 0 0 128 1 30 0\nchirpTimingCfg 6 25 0 75 60\nframeCfg 2 0 200 8 250 0\n"
FOUR_CHANNELS = (
    "channelCfg 153 255 0\nchirpComnCfg 8 0 0 256 1 13.1 3\nchirpTimingCfg 6 50 0 160 58\nframeCfg 64 0 1358 1 100 0"
)


@pytest.mark.parametrize(
    ("text", "shape", "radar", "doubt"),
    [
        (LOW_POWER, (16, 3, 2, 128), (60.375e9, 5e6, 100e-6), ""),
        (LOW_POWER.replace("2 0 200 8", "8 4 2000 1"), (8, 3, 2, 128), (60.375e9, 5e6, 144e-6), ""),
        (LOW_POWER.replace("2 0 200 8", "8 0 900 2"), (16, 3, 2, 128), (60.375e9, 5e6, 36e-6), "in 2 bursts"),
        (LOW_POWER.replace("128 1", "128 4"), (16, 3, 1, 128), (60.375e9, 5e6, 100e-6), ""),
        (LOW_POWER.replace("128 1", "128 0"), (16, 3, 1, 128), (60.375e9, 5e6, 36e-6), "in 8 bursts"),
        (FOUR_CHANNELS, (64, 4, 4, 256), (58.32e9, 25e6, 19.1e-6), ""),
    ],
    ids=["bursts of a loop", "accumulated", "long bursts", "phase coded", "no pattern", "xWRL6844"],
)
def test_low_power_parts(tmp_path, text, shape, radar, doubt):
    setup = setup_of(tmp_path, text, "a.cfg")
    assert (setup.ramps, setup.receivers, setup.transmitters, setup.samples) == shape
    assert (setup.start_frequency, setup.sample_rate, setup.ramp_period) == pytest.approx(radar)
    assert [doubt in said for said in setup.doubts] == [True] * bool(doubt)


def test_a_low_power_parts_raw_words(tmp_path):
    cube = scene(receivers=3, samples=128, transmitters=2)
    recording = load(write(tmp_path / "a.bin", words(cube, "dca1000-2lane-real")), write(tmp_path / "a.cfg", LOW_POWER))
    assert np.array_equal(everything(recording), cube.real)
