"""Scans off the grid, with their trajectory in any place, layout and unit."""

import numpy as np
import pytest
from mrd import line, write
from scipy.io import savemat
from support import assert_close, coil_maps, public, scene
from writers import write_bart

import napari_normal_cs as ncs
from napari_normal_cs.cli import main

SHAPE = 48, 48
POINTS = ncs.make_trajectory("golden-angle", SHAPE, 30, angles=(90, 111.246))
SAMPLES = np.stack(
    [ncs.simulate(m * scene(SHAPE), trajectory=POINTS).kspace for m in coil_maps(SHAPE)]
)


def check(scan):
    assert scan.shape == SHAPE
    assert_close(scan.trajectory, POINTS)
    assert_close(scan.kspace, SAMPLES)


@pytest.mark.parametrize(
    ("unit", "name"), [(1, "field of view"), (1 / 48, "per pixel"), (np.pi / 24, "radians")]
)
@pytest.mark.parametrize(
    "arrays",
    [
        lambda t: {"ksp": SAMPLES, "coord": t},
        lambda t: {"data": SAMPLES.T, "k": (t @ [1, 1j]).T},
        lambda t: {"data": SAMPLES.T, "kx": t[..., 0].T, "ky": t[..., 1].T},
        lambda t: {"data": SAMPLES.transpose(1, 0, 2), "traj": np.moveaxis(t, -1, 0)},
        lambda t: {"data": SAMPLES.T, "traj": t.reshape(-1, 2)},
        lambda t: {"data": SAMPLES.reshape(4, -1).T, "traj": t.T},
    ],
)
def test_a_trajectory_beside_its_samples_is_found(tmp_path, arrays, unit, name):
    savemat(tmp_path / "a.mat", arrays(unit * POINTS))
    if unit != 1:
        with pytest.raises(ValueError, match="give matrix"):
            ncs.load(tmp_path / "a.mat")
    scan = ncs.load(tmp_path / "a.mat", matrix=None if unit == 1 else 48)
    check(scan)
    assert name in " ".join(scan.notes)


def test_barts_trajectory_is_a_file_of_its_own(tmp_path):
    write_bart(tmp_path / "k.cfl", SAMPLES.T[None])
    write_bart(tmp_path / "t.cfl", np.pad(POINTS.T, ((0, 1), (0, 0), (0, 0))))
    with pytest.raises(ValueError, match="give trajectory"):
        ncs.load(tmp_path / "k.cfl")
    for given in (tmp_path / "t.cfl", "t", POINTS):
        check(ncs.load(tmp_path / "k.cfl", trajectory=given))
    with pytest.raises(ValueError, match="do not belong together"):
        ncs.load(tmp_path / "k.cfl", trajectory=POINTS[1:])


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 0, 2)])
def test_a_named_kind_takes_its_angles(tmp_path, order):
    np.save(tmp_path / "a.npy", SAMPLES.transpose(order))
    check(ncs.load(tmp_path / "a.npy", trajectory="golden-angle", angles=(90, 111.246), matrix=48))


@pytest.mark.parametrize("encoded", [(48, 48, 1), (96, 30, 1)])
def test_ismrmrd_stores_a_trajectory_with_each_readout(tmp_path, encoded):
    lines = [
        line(SAMPLES[:, shot], shot, trajectory=(POINTS[shot] / 48).astype("f4"), slice=number)
        for shot, number in np.ndindex(30, 2)
    ]
    path = write(tmp_path, lines, encoded=encoded, recon=(48, 48, 1), trajectory="goldenangle")
    check(ncs.load(path).slice(1))


def test_the_command_line_draws_reads_and_drops_shots(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", SAMPLES)
    np.save("t.npy", POINTS)
    words = "reconstruct a.npy --trajectory t.npy --shots 12 --method tv -o a.ncs"
    assert main([*words.split(), "--save-recipe", "r.toml"]) == 0
    assert main(["reconstruct", "a.npy", "--recipe", "r.toml", "-o", "b.ncs"]) == 0
    first, second = (ncs.load_result(name) for name in ("a.ncs", "b.ncs"))
    assert first.measurement.mask.any(1).sum() == 12
    assert np.array_equal(first.image, second.image)
    assert (
        main(
            ["simulate", "sample:phantom", "--trajectory", "spiral", "--shots", "7", "-o", "c.ncs"]
        )
        == 0
    )
    assert len(ncs.load("c.ncs").trajectory) == 7


@pytest.mark.parametrize(
    ("name", "options", "size"),
    [
        ("radial48_brain.npz", {}, 256),
        ("lustig_spiral.mat", {"matrix": 260}, 260),
        ("goettingen_radial.cfl", {"trajectory": "goettingen_traj.cfl"}, 384),
        ("fau_radial.mat", {"trajectory": "golden-angle", "angles": (90, 111.246)}, 384),
    ],
)
def test_public_scans_grid_to_an_object_on_a_dark_ground(name, options, size):
    image = np.abs(ncs.load(public(f"noncartesian/{name}"), **options).zero_filled())
    assert image.shape == (size, size)
    assert np.percentile(image, 95) > 4 * np.percentile(image, 25)


def test_ismrmrd_may_only_name_its_trajectory(tmp_path):
    lines = [line(SAMPLES[:, shot], shot) for shot in range(30)]
    path = write(tmp_path, lines, encoded=(96, 30, 1), recon=(48, 48, 1), trajectory="goldenangle")
    check(ncs.load(path, angles=(90, 111.246)))


def test_two_axes_beside_the_shots_need_a_coil_axis(tmp_path):
    np.save(tmp_path / "a.npy", np.stack([SAMPLES] * 3))
    with pytest.raises(ValueError, match=r"coil_axis=0 \(3 coils\), coil_axis=1 \(4 coils\)"):
        ncs.load(tmp_path / "a.npy", trajectory=POINTS)
    check(ncs.load(tmp_path / "a.npy", trajectory=POINTS, coil_axis=1).slice(2))
