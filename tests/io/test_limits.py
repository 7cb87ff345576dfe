"""Sizes are checked before reading, memory stays low, and refusals give the true cause."""

import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import h5py
import numpy as np
import pytest
import zarr
from mrd import line, write
from PIL import Image
from scipy.io import savemat
from support import assert_close, coil_kspace, coil_maps
from writers import write_bart, write_hdf5, write_matlab73

import napari_normal_cs as ncs
from napari_normal_cs.acquisition import trajectories
from napari_normal_cs.acquisition.arrays import check_plane
from napari_normal_cs.acquisition.lazy_scan import LazyScan
from napari_normal_cs.acquisition.nufft import Nufft
from napari_normal_cs.encodings.choice import encoding_of
from napari_normal_cs.io import slicing
from napari_normal_cs.io.formats import raw
from napari_normal_cs.io.formats.table import format_of
from napari_normal_cs.io.scans import holds_kspace


def write_ismrmrd(path, kspace):
    count, _, rows, columns = kspace.shape
    lines = [
        line(kspace[at, ..., y], y, slice=at, center_sample=rows // 2)
        for at, y in np.ndindex(count, columns)
    ]
    write(path.parent, lines, path.name, encoded=(rows, columns, 1), centre=columns // 2)


# How to write (slices, coils, H, W), and then where its coils are.
STORED = {
    "k.npy": (np.save, 1),
    "k.npz": (lambda path, k: np.savez(path, k), 1),
    "k.h5": (lambda path, k: write_hdf5(path, scan=k), 1),
    "v73.mat": (lambda path, k: write_matlab73(path, k=k.transpose(2, 3, 1, 0)), 2),
    "k.cfl": (lambda path, k: write_bart(path, k.transpose(2, 3, 1, 0)[:, :, None]), None),
    "k.mrd": (write_ismrmrd, None),
}
PACKED = {
    "packed.npz": (lambda path, k: np.savez_compressed(path, k), 1),
    "k.mat": (lambda path, k: savemat(path, {"k": k.transpose(2, 3, 1, 0)}), 2),
}


def peak_of(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", STORED | PACKED)
def test_loading_peaks_under_twice_the_array(tmp_path, name):
    kspace, (save, coil_axis) = np.stack([coil_kspace((128, 128), 8)] * 6), (STORED | PACKED)[name]
    save(tmp_path / name, kspace)
    assert peak_of(lambda: ncs.load(tmp_path / name, coil_axis=coil_axis)) < 2 * kspace.nbytes


@pytest.mark.parametrize("name", STORED)
def test_a_scan_too_large_for_memory_is_read_a_slice_at_a_time(tmp_path, monkeypatch, name):
    kspace = np.stack([n * coil_kspace() for n in range(1, 6)])
    save, coil_axis = STORED[name]
    save(tmp_path / name, kspace)
    mask = ncs.make_mask("radial", (48, 40), 0.5)
    whole = ncs.load(tmp_path / name, coil_axis=coil_axis).undersample(mask)
    monkeypatch.setattr(slicing, "available_memory", lambda: kspace.nbytes)
    stored = ncs.load(tmp_path / name, coil_axis=coil_axis).undersample(mask)
    assert isinstance(stored, LazyScan)
    assert stored.description == whole.description
    assert_close(pickle.loads(pickle.dumps(stored)).slice(-2).kspace, kspace[3] * mask)
    assert_close(np.asarray(stored.zero_filled()), whole.zero_filled())
    done, expected = (ncs.reconstruct_stack(each, "zero-filled").image for each in (stored, whole))
    assert_close(done, expected)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("detour", [1, 200, 1 << 20])
def test_any_part_of_a_raw_array_is_read_right(tmp_path, monkeypatch, order, detour):
    monkeypatch.setattr(raw, "_LONGEST_DETOUR", detour)
    rng = np.random.default_rng(0)
    values = rng.random((7, 5, 6))
    (tmp_path / "a").write_bytes(b"head" + values.tobytes(order))
    stored = raw.RawArray(tmp_path / "a", 4, values.shape, values.dtype, order)
    for _ in range(50):
        where = tuple(slice(rng.integers(3), rng.integers(3, 8), rng.integers(1, 3)) for _ in "zyx")
        assert np.array_equal(stored[where], values[where])


@pytest.mark.parametrize("read", [ncs.load_image, ncs.load_mask])
@pytest.mark.parametrize("wrap", [lambda a: a, lambda a: {"field": a}, lambda a: {"f": a, "g": 1}])
def test_an_array_past_the_limit_is_refused_unread_wherever_matlab_hides_it(tmp_path, read, wrap):
    savemat(tmp_path / "a.mat", {"a": wrap(np.zeros((4200, 4200), "u1"))}, do_compression=True)

    def refuse():
        with pytest.raises(ValueError, match="size limit"):
            read(tmp_path / "a.mat")

    assert peak_of(refuse) < 4200**2 / 4


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.mat", b"# Created by Octave 8.4.0\n# name: k\n", "Octave"),
        ("a.h5", b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        ("a.nrrd", b"NRRD0004\ntype: float\n", "NRRD"),
        ("a.xyz", b"a sound file of some other kind", "none of the formats"),
    ],
)
@pytest.mark.parametrize("read", [ncs.load, ncs.load_image, ncs.load_mask])
def test_a_format_that_we_lack_is_not_called_damaged(tmp_path, read, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=cause) as refusal:
        read(tmp_path / name)
    assert "damaged" not in str(refusal.value)


def test_running_out_of_memory_is_called_that(tmp_path, monkeypatch):
    def fail(*_, **__):
        raise MemoryError

    np.save(tmp_path / "k.npy", coil_kspace())
    monkeypatch.setattr(np, "fromfile", fail)
    with pytest.raises(ValueError, match=r"k\.npy: there is not enough memory"):
        ncs.load(tmp_path / "k.npy")


def test_an_image_that_was_read_does_not_change_with_its_file(tmp_path):
    image = ncs.load_image(write_bart(tmp_path / "a.cfl", np.ones((4, 5))))
    with (tmp_path / "a.cfl").open("r+b") as file:
        file.write(bytes(160))
    assert (image == 1).all()


@pytest.mark.parametrize("name", STORED)
def test_threads_may_read_slices_of_one_file_at_once(tmp_path, monkeypatch, name):
    kspace, (save, coil_axis) = np.stack([n * coil_kspace() for n in range(1, 6)]), STORED[name]
    save(tmp_path / name, kspace)
    monkeypatch.setattr(slicing, "available_memory", lambda: kspace.nbytes)
    stored = ncs.load(tmp_path / name, coil_axis=coil_axis)
    with ThreadPoolExecutor(4) as pool:
        slices = [each.kspace for each in pool.map(stored.slice, [*range(5)] * 20)]
    assert_close(np.array(slices), np.concatenate([kspace] * 20))


@pytest.mark.parametrize(
    ("shape", "fits"),
    [
        ((40_000, 512, 512), True),
        ((512, 512, 40_000), True),
        ((40_000, 2, 512, 512), True),
        ((40_000, 512, 512, 3), True),
        ((4200, 4096, 3000), True),
        ((4200, 4200), False),
        ((1, 100_000, 200, 1), False),
        ((4200, 4200, 3), False),
        ((8, 8, 4200, 4100), False),
        ((40_000, 4200, 4200), False),
    ],
)
@pytest.mark.parametrize("name", ["a.zarr", "a.h5"])
def test_only_the_plane_counts_against_its_limit(tmp_path, name, shape, fits):
    if name == "a.zarr":
        zarr.create_array(tmp_path / name, shape=shape, chunks=shape, dtype="u1")
    else:
        with h5py.File(tmp_path / name, "w") as file:
            file.create_dataset("a", shape, "u1")
    with nullcontext() if fits else pytest.raises(ValueError, match="size limit"):
        assert ncs.load_image(tmp_path / name).shape == shape


@pytest.mark.parametrize("suffix", [".npy", ".mat", ".cfl", ".nii", ".tif", ".gif"])
@pytest.mark.parametrize(("shape", "fits"), [((90, 16, 16), True), ((2, 24, 20), False)])
def test_a_long_axis_is_no_part_of_the_plane_in_any_format(
    tmp_path, monkeypatch, suffix, shape, fits
):
    stack, path = np.random.default_rng(0).integers(0, 255, shape, "u1"), tmp_path / f"a{suffix}"
    if suffix == ".mat":
        savemat(path, {"a": {"stack": np.moveaxis(stack, 0, -1), "after": 1}})
    elif suffix == ".gif":
        first, *rest = map(Image.fromarray, stack)
        first.save(path, save_all=True, append_images=rest)
    else:
        ncs.export_image(path, stack)
    monkeypatch.setitem(check_plane.__kwdefaults__, "limit", 400)
    with nullcontext() if fits else pytest.raises(ValueError, match="size limit"):
        assert np.array_equal(ncs.load_image(path), stack)


@pytest.mark.parametrize("name", STORED)
def test_a_scan_may_have_more_slices_than_a_plane_has_rows(tmp_path, monkeypatch, name):
    kspace, (save, coil_axis) = np.stack([coil_kspace((16, 16), 2)] * 40), STORED[name]
    save(tmp_path / name, kspace)
    monkeypatch.setitem(check_plane.__kwdefaults__, "limit", 400)
    options = {"coil_axis": coil_axis, "volume": False}
    assert ncs.load(tmp_path / name, **options).kspace.shape == kspace.shape


@pytest.mark.parametrize("given", ["array", "file", "file for all"])
def test_a_scan_that_stays_on_disk_takes_its_coil_maps_along(tmp_path, monkeypatch, given):
    kspace = np.stack([coil_kspace()] * 3)
    maps = np.stack(
        [(1 if given == "file for all" else n) * coil_maps((48, 40)) for n in (1, 2, 1j)]
    )
    np.save(tmp_path / "k.npy", kspace)
    np.save(tmp_path / "maps.npy", maps[0] if given == "file for all" else maps)
    options = {"coil_axis": 1, "coil_maps": maps if given == "array" else tmp_path / "maps.npy"}
    whole = ncs.load(tmp_path / "k.npy", **options)
    monkeypatch.setattr(slicing, "available_memory", lambda: kspace.nbytes)
    stored = pickle.loads(pickle.dumps(ncs.load(tmp_path / "k.npy", **options)))
    assert isinstance(stored, LazyScan)
    assert_close(stored.slice(2).zero_filled(), whole.slice(2).zero_filled())


@pytest.mark.parametrize("name", ["a.tif", "a.png", "a.nii", "a.mrd"])
def test_a_format_of_one_kind_is_not_read_to_tell_a_scan_from_an_image(tmp_path, monkeypatch, name):
    if is_scan := name == "a.mrd":
        write_ismrmrd(tmp_path / name, coil_kspace()[None])
    else:
        ncs.export_image(tmp_path / name, np.eye(8))
    monkeypatch.setitem(vars(format_of(tmp_path / name)), "read", lambda *_: pytest.fail("Read."))
    assert holds_kspace(tmp_path / name) == is_scan


# Each encoding's measurement of an image.
ENCODINGS = {
    "grid": lambda image: ncs.Measurement(image + 0j, np.ones(image.shape, bool)),
    "coils": lambda image: ncs.Measurement(
        image[None] + 0j, np.ones(image.shape, bool), coil_axis=0, coil_maps=image[None]
    ),
    "trajectory": lambda image: ncs.Measurement.from_trajectory(
        np.ones((2, 8)), ncs.make_trajectory("radial", image.shape, 2, samples=8), image.shape
    ),
    "blur": lambda image: ncs.observe(image, psf=np.ones((3, 3)), noise_std=0.1),
    "counts": lambda image: ncs.observe(image, gain=1, offset=0, noise_std=0.1),
}


@pytest.mark.parametrize("name", ENCODINGS)
def test_each_encoding_takes_a_plane_at_its_limits_and_none_beyond(name):
    measure = ENCODINGS[name]
    assert np.isfinite(
        ncs.reconstruct(measure(np.eye(2, dtype="f4") + 1), "zero-filled").image
    ).all()
    largest = measure(np.ones((4096, 4096), "f4"))
    assert encoding_of(largest, calibrate=False).problem.unknown.image_shape == (4096, 4096)
    for shape, cause in (((4096, 4097), "size limit"), ((1, 8), "2×2")):
        with pytest.raises(ValueError, match=cause):
            measure(np.ones(shape, "f4"))


@pytest.mark.parametrize("shape", [(4096, 4096), (2, 100_000)])
def test_the_transform_off_the_grid_is_right_at_the_size_limit(shape):
    points = np.random.default_rng(0).uniform(-0.5, 0.5, (20, 2)) * shape
    image = np.zeros(shape, "f4")
    image[0, 0] = np.sqrt(image.size)
    assert_close(Nufft(points, shape).forward(image), np.exp(1j * np.pi * points.sum(1)), 5e-3)


@pytest.mark.parametrize("size", [864, 2048, 4096, 5734])  # The last is a widened field of view.
def test_the_doubled_grid_of_density_compensation_can_be_planned(size):
    assert Nufft(np.ones((2, 2)), (2 * size, 2 * size))._plan(1).dtype == np.complex64


def test_a_trajectory_may_have_as_many_points_as_a_plane_has_pixels(monkeypatch):
    monkeypatch.setattr(trajectories, "MAX_PIXELS", 128 * 128)
    assert ncs.make_trajectory("radial", (128, 128), 64)[..., 0].size == 128 * 128
    assert len(ncs.make_trajectory("spiral", (256, 256))) == 4
    with pytest.raises(ValueError, match="size limit"):
        ncs.make_trajectory("radial", (128, 128), 65)
