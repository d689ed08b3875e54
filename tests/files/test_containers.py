"""NumPy, MATLAB, HDF5 and SigMF files, and the choice of their variable and axes."""

import itertools
import tarfile

import h5py
import numpy as np
import pytest
import sigmf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import vss
from tests.files.captures import everything, load, scene
from tests.files.containers import SAVERS, save_sigmf, save_v73
from vss.files.findings import OpenQuestion
from vss.files.formats import blob, stored

AXES = ("frame", "ramp", "receiver", "sample")
FRAME = scene(ramps=32)[0, :, 0]


def saved(tmp_path, array, name="a.npy"):
    SAVERS[name](tmp_path / name, array)
    return tmp_path / name


def noise(*shape):
    return np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]


@pytest.mark.parametrize("name", SAVERS)
@settings(max_examples=6, derandomize=True, deadline=None, database=None)
@given(order=st.permutations(range(4)), lengths=st.tuples(*[st.integers(1, 3)] * 3), real=st.booleans())
def test_any_order_of_axes_is_read_as_given(tmp_path_factory, name, order, lengths, real):
    cube = noise(*lengths, 9).real if real else noise(*lengths, 9)
    path = saved(tmp_path_factory.mktemp("array"), cube.transpose(order), name)
    assert np.array_equal(everything(load(path, axes=[AXES[axis] for axis in order])), cube)


@pytest.mark.parametrize("name", ["a.npy", "fortran.npy", "packed.npz", "struct.mat"])
def test_large_arrays_are_read_in_pieces_and_in_any_order(tmp_path, monkeypatch, name):
    for module, limit, value in (
        (stored, "_SLAB_BYTES", 2048),
        (stored, "_WORTH_A_SEEK", 1024),
        (blob, "_CHUNK", 1024),
        (blob, "_CHECKPOINT_EVERY", 4096),
    ):
        monkeypatch.setattr(module, limit, value)
    cube = scene(frames=3)
    recording = load(saved(tmp_path, cube, name), axes=AXES, transmitters=2)
    assert np.array_equal(recording.frame(2, 1, 1).samples, cube[2, 1::2, 1])
    assert np.array_equal(everything(recording), cube)


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_still_echoes_show_the_axes(tmp_path, order):
    cube = scene(frames=1, ramps=64, receivers=8)
    recording = load(saved(tmp_path, cube[0].transpose(order)))
    assert np.array_equal(everything(recording), cube)


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (0, 2, 1, 3), (3, 1, 2, 0), (3, 2, 1, 0)])
def test_the_usual_orders_of_four_axes_need_no_question(tmp_path, order):
    cube = scene(frames=20, ramps=32)
    assert np.array_equal(everything(load(saved(tmp_path, cube.transpose(order)))), cube)


def test_a_transposed_frame_is_turned_with_a_warning_unless_the_user_insists(tmp_path):
    path = saved(tmp_path, FRAME.T)
    with pytest.warns(UserWarning, match="sample,ramp"):
        assert np.array_equal(vss.load(path).frame().samples, FRAME)
    with pytest.warns(UserWarning, match="the data suggests sample,ramp"):
        assert np.array_equal(vss.load(path, axes="chirps, samples").frame().samples, FRAME.T)


@pytest.mark.parametrize("shape", [(16, 128), (64, 64), (4, 16), (1, 64), (64,), (2, 128)])
@pytest.mark.parametrize("level", [0, 1])
def test_noise_and_zeros_are_frames_in_the_usual_order(tmp_path, shape, level):
    recording = load(saved(tmp_path, level * noise(*shape)))
    assert np.array_equal(recording.frame().samples, np.atleast_2d(level * noise(*shape)))
    assert not recording.doubts


def test_axes_that_nothing_shows_are_asked_or_doubted(tmp_path):
    assert "does not show which axis" in load(saved(tmp_path, noise(160, 128))).doubts[0]
    for shape, name in (((160, 128), "a.mat"), ((64, 4, 64), "a.npy")):
        with pytest.raises(OpenQuestion, match="which axis is which") as asked:
            vss.load(saved(tmp_path, noise(*shape), name))
        assert load(tmp_path / name, **asked.value.candidates[1].options).frames


def test_a_last_axis_of_two_is_i_and_q_only_if_the_data_agrees(tmp_path):
    pairs = np.stack([FRAME.real, FRAME.imag], axis=-1).astype(np.int16)
    assert np.array_equal(load(saved(tmp_path, pairs)).frame().samples, FRAME)
    assert np.array_equal(load(saved(tmp_path, pairs[..., ::-1]), swap=True).frame().samples, FRAME)
    antennas = load(saved(tmp_path, np.stack([FRAME.real, 0.9 * FRAME.real], axis=-1)))
    assert np.array_equal(antennas.frame().samples, FRAME.real)


def test_joined_frames_and_joined_ramps_are_cut(tmp_path):
    cube = scene(frames=3, receivers=1)
    assert np.array_equal(everything(load(saved(tmp_path, cube.reshape(-1, 64)), ramps=16)), cube)
    path = saved(tmp_path, cube.ravel())
    assert np.array_equal(everything(load(path, samples=64, ramps=16)), cube)
    assert "repeats every 64 samples" in load(path).doubts[0]
    assert "512 samples left over" in load(path, samples=64, ramps=20).doubts[0]


def test_signed_words_stored_as_unsigned_are_mended(tmp_path):
    path = saved(tmp_path, FRAME.real % 65536 + 1j * (FRAME.imag % 65536))
    with pytest.warns(UserWarning, match="stored as unsigned"):
        assert np.array_equal(vss.load(path).frame().samples, FRAME)
    assert load(path, unwrap=False).frame().samples.real.min() >= 0
    full_scale = np.round(32768 + 32000 * np.cos(np.arange(512) * 0.7)).reshape(4, 128)
    assert np.array_equal(load(saved(tmp_path, full_scale)).frame().samples, full_scale)


def test_an_array_that_has_been_through_an_fft_is_noticed(tmp_path):
    assert "range FFT" in load(saved(tmp_path, np.fft.fft(FRAME * np.hanning(64)))).doubts[0]


def test_negative_beats_are_noticed_and_conjugated(tmp_path):
    path = saved(tmp_path, FRAME.conj())
    assert "change swap or conjugate" in load(path).doubts[0]
    recording = load(path, conjugate=True)
    assert np.array_equal(recording.frame().samples, FRAME)
    assert not recording.doubts


@pytest.mark.parametrize("ramps", [1, 16])
def test_strong_interference_at_negative_beats_is_no_swap(tmp_path, ramps):
    rng, n = np.random.default_rng(0), np.arange(64)
    sweeps = np.exp(2j * np.pi * (rng.uniform(-0.45, -0.35, (ramps, 1)) * n + 0.0025 * n**2 + rng.random((ramps, 1))))
    assert not load(saved(tmp_path, FRAME[:ramps] + 30000 * sweeps), axes="ramp,sample").doubts


def test_still_echoes_on_both_sides_point_to_a_one_sided_band(tmp_path):
    path = saved(tmp_path, FRAME + 700 * np.exp(2j * np.pi * 0.84 * np.arange(64)))
    assert "give the receiver type as complex-1x" in load(path, radar=vss.Radar(77e9, 6e13, 2.5e6)).doubts[0]
    assert not load(path, radar=vss.Radar(77e9, 6e13, 2.5e6, receiver="complex-1x")).doubts


def test_tiny_chunks_are_read_a_few_at_a_time_and_too_many_are_refused(tmp_path, monkeypatch):
    cube = scene(transmitters=2, ramps=64)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("adc", data=cube[0, :, 0], chunks=(1, 1))
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file.create_dataset("adc", (1024, 1024), "i2", chunks=(1, 1))
    sizes, read = [], h5py.Dataset.__getitem__
    monkeypatch.setattr(h5py.Dataset, "__getitem__", lambda *given: sizes.append((part := read(*given)).size) or part)
    assert np.array_equal(load(tmp_path / "a.h5", transmitters=2).frame(tx=1).samples, cube[0, 1::2, 0])
    assert max(sizes) <= 1024
    with pytest.raises(vss.InputError, match="1,048,576 chunks"):
        load(tmp_path / "b.h5").frame()


def test_a_one_sided_band_shows_a_swap_by_its_noise_although_echoes_fill_both_halves(tmp_path):
    beats = np.arange(128) / 128
    frame = np.fft.ifft(noise(128, 128) * np.where(beats < 0.9, 1, 0.4))
    frame += np.exp(2j * np.pi * 0.2 * np.arange(128)) + 1.4 * np.exp(2j * np.pi * 0.95 * np.arange(128))
    path, radar = saved(tmp_path, frame), {"receiver": "complex-1x"}
    assert not load(path, radar=radar).doubts
    assert "I and Q are swapped" in load(path, radar=radar, swap=True).doubts[0]


@pytest.mark.parametrize(
    "save",
    [
        savemat,
        lambda path, entries: save_v73(path, **entries),
        lambda path, entries: savemat(path, entries, format="4"),
    ],
)
def test_the_variable_and_the_radar_in_a_matlab_file(tmp_path, save):
    path = tmp_path / "a.mat"
    entries = {"t": np.arange(64.0), "window": np.hanning(64), "adc": FRAME, "f_c": 3e9, "f_s": np.int32(12e6)}
    save(path, entries | {"sweep_slope": 1e11})
    recording = load(path)
    assert np.array_equal(recording.frame().samples, FRAME)
    assert recording.radar == vss.Radar(3e9, 1e11, 12e6)
    save(path, entries | {"slope": 30.0, "truth": FRAME[:8]})
    with pytest.raises(OpenQuestion, match=r"adc \(complex, 32 × 64\); truth") as asked:
        vss.load(path)
    recording = load(path, **asked.value.candidates[1].options)
    assert (recording.shape, recording.radar) == ((8, 64), None)
    assert "not be in SI units" in recording.doubts[0]
    with pytest.raises(OpenQuestion, match="no array named adcc"):
        vss.load(path, variable="adcc")


def test_hdf5_links_and_outside_data_are_never_read(tmp_path):
    outside, path = saved(tmp_path, FRAME, "a.h5"), tmp_path / "links.h5"
    FRAME.tofile(tmp_path / "raw")
    with h5py.File(path, "w") as file:
        file["link"] = h5py.ExternalLink(str(outside), "/run")
        file["soft"] = h5py.SoftLink("/link/adc")
        file.create_dataset("stored", FRAME.shape, complex, external=[(str(tmp_path / "raw"), 0, FRAME.nbytes)])
        layout = h5py.VirtualLayout(FRAME.shape, complex)
        layout[:] = h5py.VirtualSource(str(outside), "run/adc", FRAME.shape)
        file.create_virtual_dataset("virtual", layout)
    for variable in (None, "link/adc", "soft", "stored", "virtual"):
        with pytest.raises(vss.InputError, match=r"no numeric array.*not followed"):
            vss.load(path, variable=variable)


@pytest.mark.parametrize(
    ("datatype", "dtype"), [("cf32_le", "<f4"), ("ci16_be", ">i2"), ("cf64_le", "<f8"), ("ri32_le", "<i4")]
)
def test_sigmf_with_channels_headers_and_a_trailer(tmp_path, datatype, dtype):
    cube = scene(receivers=2)
    parts = np.stack([cube.real, cube.imag][: 1 + (datatype[0] == "c")], axis=-1).transpose(0, 1, 3, 2, 4).astype(dtype)
    captures = [{"core:sample_start": start, "core:header_bytes": 3, "core:frequency": 77e9} for start in (0, 1024)]
    data = b"one" + parts[0].tobytes() + b"two" + parts[1].tobytes() + b"end"
    meta = save_sigmf(
        tmp_path / "a.sigmf-meta", data, datatype, captures, num_channels=2, trailing_bytes=3, sample_rate=1e6
    )
    with tarfile.open(tmp_path / "a.sigmf", "w") as archive:
        for path in (meta, meta.with_suffix(".sigmf-data")):
            archive.add(path, f"a/{path.name}")
    for path in (meta, meta.with_suffix(".sigmf-data"), tmp_path / "a.sigmf"):
        recording = load(path, samples=64, ramps=16, radar={"slope": 1e12})
        assert np.array_equal(everything(recording), cube if datatype[0] == "c" else cube.real)
        assert (recording.radar.sample_rate, recording.radar.start_frequency) == (1e6, 77e9 - 32e6)
    with pytest.raises(OpenQuestion, match="give samples") as asked:
        vss.load(meta)
    assert asked.value.candidates[0].options == {"samples": 64}


@pytest.mark.parametrize("first", [1000, 0])
def test_sigmf_captures_count_from_the_offset(tmp_path, first):
    captures = [{"core:sample_start": first + start, "core:header_bytes": 3} for start in (0, 64)]
    data = b"one" + FRAME[0].tobytes() + b"two" + FRAME[1:].tobytes()
    meta = save_sigmf(tmp_path / "a.sigmf-meta", data, "cf64_le", captures, offset=1000)
    assert np.array_equal(load(meta, samples=64).frame().samples, FRAME)


def test_an_archive_that_the_sigmf_package_wrote(tmp_path):
    sigmf.fromarray(FRAME.astype(np.complex64).ravel()).tofile(tmp_path / "a.sigmf")
    assert np.array_equal(load(tmp_path / "a.sigmf", samples=64).frame().samples, FRAME)


def test_sigmf_names_no_file_outside_its_folder(tmp_path):
    (tmp_path / "inner").mkdir()
    FRAME.tofile(tmp_path / "other.dat")
    meta = save_sigmf(tmp_path / "inner" / "a.sigmf-meta", b"", "cf64_le", dataset="../other.dat")
    with pytest.raises(vss.InputError, match="half of a SigMF recording"):
        vss.load(meta, samples=64)


@pytest.mark.parametrize("names", [("i", "q"), ("adc_Re", "adc_Im"), ("realPart", "imagPart"), ("rxI", "rxQ")])
def test_i_and_q_in_two_arrays(tmp_path, names):
    ramps = scene()[0, :, 0]
    np.savez(tmp_path / "a.npz", time=np.arange(64.0), **dict(zip(names[::-1], (ramps.imag, ramps.real), strict=True)))
    assert np.array_equal(load(tmp_path / "a.npz").frame().samples, ramps)
    assert np.array_equal(load(tmp_path / "a.npz", variable=names[1]).frame().samples, ramps.imag)


@pytest.mark.parametrize(
    ("stopband", "receiver", "origin"),
    [((0.92, 1), "complex-1x", "data"), ((0.46, 0.54), "complex", "data"), ((0, 0), "complex", "assumed")],
)
def test_the_noise_tells_the_receivers_band(tmp_path, stopband, receiver, origin):
    beats = np.arange(128) / 128
    for seed in range(3):
        spectra = np.fft.fft(scene(1, 32, 1, 128, seed)[0, :, 0])
        np.save(
            tmp_path / "a.npy", np.fft.ifft(spectra * np.where((stopband[0] < beats) & (beats < stopband[1]), 0.3, 1))
        )
        recording = load(tmp_path / "a.npy", radar={"start_frequency": 77e9, "slope": 3e13, "sample_rate": 4e6})
        (fact,) = (fact for fact in recording.description.facts if fact.name == "receiver")
        assert (recording.radar.receiver, fact.origin) == (receiver, origin)
