"""CSV and plain text."""

import numpy as np
import pytest

import vss
from tests.files.captures import load, scene, write
from vss.files.findings import OpenQuestion

FRAME = scene(ramps=8, samples=32)[0, :, 0] / 8


def rows(cell, separator=",", frame=FRAME):
    return "".join(separator.join(cell.format(z.real, z.imag) for z in row) + "\n" for row in frame)


def columns(line):
    return "".join(line.format(z.real, z.imag, n) + "\n" for n, z in enumerate(FRAME.ravel()))


CELLS = {
    "MATLAB": rows("{}{:+}i"),
    "NumPy": "# made by savetxt\n" + rows(" ({:.18e}{:+.18e}j)", " "),
    "older NumPy": rows("({}+{}j)", ","),
    "spaces in cells": rows("{}{:+}i", ", ").replace("+", " + "),
    "MATLAB's display": rows("{}~{:+}i", "   ").replace("~+", " + ").replace("~-", " - "),
    "tabs, upper case": rows("{:E}{:+E}J", "\t"),
    "German spreadsheet": "sep=;\nMessung 3;;\n;;\n" + rows("{}{:+}i", ";").replace(".", ",") + ";;\n",
    "quoted decimal commas": rows('"{}{:+}i"', "|").replace(".", ",").replace("|", ","),
    "pandas": ","
    + ",".join(map(str, range(32)))
    + "\n"
    + "".join(f"{n},{line}\n" for n, line in enumerate(rows("({}{:+}j)").splitlines())),
    "trailing separators": rows("{}{:+}j").replace("\n", ",\r\n"),
    "a ramp a column": rows("{}{:+}i", frame=FRAME.T),
    "typeset minus": rows("{}{:+}i").replace("-", "\u2212"),
}
COLUMNS = {
    "bare": columns("{},{}"),
    "header": "I,Q\n" + columns("{},{}"),
    "Q first": "Q (V),I (V)\n" + columns("{1},{0}"),
    "comment header": "# imag real\n" + columns("{1} {0}"),
    "index": "Sample;Real;Imag\n" + columns("{2};{0};{1}").replace(".", ","),
    "columns of text": "when,I,Q,remark\n" + columns("2024-05-03 10:00:01,{},{},checked"),
    "nameless index": columns("{2}\t{0}\t{1}"),
    "title and comments": "Capture of 3 May, lab 2\n\nI , Q\n% gain 30\n" + columns("{} , {}  # ok"),
    "spaces and decimal commas": columns("{} {}").replace(".", ","),
}


@pytest.mark.parametrize("style", CELLS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_complex_cells(tmp_path, style, encoding):
    recording = load(write(tmp_path / "a.csv", CELLS[style].encode(encoding)))
    assert np.array_equal(recording.frame().samples, FRAME)


@pytest.mark.parametrize("style", COLUMNS)
def test_columns_of_i_and_q(tmp_path, style):
    path = write(tmp_path / "a.txt", COLUMNS[style])
    assert np.array_equal(load(path, samples=32).frame().samples, FRAME)
    with pytest.raises(OpenQuestion, match="give samples"):
        vss.load(path)


def test_a_column_of_ramp_numbers_gives_the_shape(tmp_path):
    lines = [f"{ramp},{sample},{z.real},{z.imag}" for (ramp, sample), z in np.ndenumerate(FRAME)]
    recording = load(write(tmp_path / "a.csv", "\n".join(["chirp,sample,I,Q", *lines])))
    assert np.array_equal(recording.frame().samples, FRAME)


@pytest.mark.parametrize("text", [rows("{}"), rows("{}", ";").replace(".", ","), rows("{:9.3f}", "")])
def test_real_rows(tmp_path, text):
    assert np.array_equal(load(write(tmp_path / "a.dat", text)).frame().samples, FRAME.real)


def test_one_column_with_decimal_commas_is_not_taken_for_two(tmp_path):
    values = np.round(np.random.default_rng(0).normal(size=64), 3)
    recording = load(write(tmp_path / "a.csv", "\n".join(map(str, values)).replace(".", ",")))
    assert np.array_equal(recording.frame().samples, [values])


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        (columns("{},{}") + "1,2,3\n", "Line 257 of a.csv has 3 values"),
        (columns("{},{}") + "1,\n", "Line 257 of a.csv has “”"),
        (columns("{},{}") + "1,5 mV\n", "Line 257 of a.csv has “5 mv”"),
        ("1,oops\n" + columns("{},{}"), "Line 1 of a.csv has “oops”"),
        (columns("{},{}") + "1,nan\n" * 32, "NaN"),
        ("I,Q\nn/a,1\n" + columns("{},{}"), "Line 2 of a.csv has “n/a”"),
        ("(12.5),1\n" + columns("{},{}"), r"has “\(12.5\)”"),
        ("12;1,204\n" * 64, "separator of thousands"),
        ("12.5;1,204.5\n" * 64, "separator of thousands"),
        ("frame,x,y,z,doppler\n" + "1,2,3,4,5\n" * 64, "point cloud"),
        ("Dear reader,\nhere is the data.\n", "neither a table"),
        ("# nothing\n", "no numbers"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_bad_table_names_its_fault(tmp_path, text, phrase):
    with pytest.raises(vss.InputError, match=phrase):
        load(write(tmp_path / "a.csv", text), samples=32).frame()


COUNTS = scene(ramps=24, samples=32)[0, :, 0].real + 2048
STAMPS = {
    "seconds since 1970": 1.7e9 + 0.04 * np.arange(24),
    "whole seconds": 1.7e9 + np.arange(24) // 10,
    "from the start": 0.013 + np.cumsum(np.random.default_rng(0).uniform(0.01, 0.05, 24)),
    "milliseconds": 1500 + np.cumsum(np.random.default_rng(0).integers(30, 50, 24)),
    "a ramp's number in its frame": np.arange(24) % 8,
}


@pytest.mark.parametrize("stamps", STAMPS)
@pytest.mark.parametrize("first", [True, False])
def test_a_column_of_times_or_counts_is_no_sample(tmp_path, stamps, first):
    np.savetxt(tmp_path / "a.txt", np.column_stack([STAMPS[stamps], COUNTS][:: 1 if first else -1]), "%.3f")
    assert np.array_equal(load(tmp_path / "a.txt").frame().samples, COUNTS)


def test_several_counters_and_a_row_of_times(tmp_path):
    np.savetxt(tmp_path / "a.txt", np.column_stack([np.arange(24) // 8, *list(STAMPS.values())[::-4], COUNTS]), "%.3f")
    np.savetxt(tmp_path / "b.txt", np.vstack([STAMPS["seconds since 1970"], COUNTS.T]), "%.3f")
    assert np.array_equal(load(tmp_path / "a.txt").frame().samples, COUNTS)
    assert np.array_equal(load(tmp_path / "b.txt", axes="sample,ramp").frame().samples, COUNTS)


@pytest.mark.parametrize(
    "units", ["-,-,counts,counts", ",,mV,mV", "[#],[#],[V],[V]", "(-),(s),(a.u.),(a.u.)", "no.,no.,Volt rms,Volt rms"]
)
def test_a_row_of_units_does_not_hide_the_names(tmp_path, units):
    lines = [f"{ramp},{sample},{z.imag},{z.real}" for (ramp, sample), z in np.ndenumerate(FRAME)]
    recording = load(write(tmp_path / "a.csv", "\n".join(["Run 3", "ramp,sample,Q,I", units, *lines])))
    assert np.array_equal(recording.frame().samples, FRAME)


@pytest.mark.parametrize("header", ["2,64,8,", ""])
def test_two_samples_in_each_number(tmp_path, header):
    ramps = scene(1, 8, 1)[0, :, 0].real.astype(int)
    numbers = (ramps[:, 0::2] % 2**16) * 2**16 + ramps[:, 1::2] % 2**16
    (tmp_path / "a.txt").write_text(header + ",".join(map(str, numbers.ravel())) + ",0" * bool(header))
    recording = load(tmp_path / "a.txt", samples=None if header else 64)
    assert np.array_equal(recording.frame().samples, ramps)
    assert any("two 16-bit words" in doubt for doubt in recording.doubts) == (not header)
