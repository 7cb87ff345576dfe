"""Scans off the grid, with their trajectory in any place, layout and unit."""

from itertools import permutations

import numpy as np
import pytest
from mrd import line, write
from scipy.io import savemat
from support import assert_close, coil_maps, public, scene
from writers import write_bart

import napari_normal_cs as ncs
from napari_normal_cs.cli import main
from napari_normal_cs.io.ambiguities import Ambiguity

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


def along(points, coils=4):
    images = coil_maps(SHAPE, coils) * scene(SHAPE)
    return np.stack([ncs.simulate(image, trajectory=points).kspace for image in images])


def offers(scan):
    questions = (note for note in scan.notes if isinstance(note, Ambiguity))
    return [options for note in questions for options in note.overrides.values()]


@pytest.mark.parametrize("arms", [2, 3])
@pytest.mark.parametrize("coordinates", [2, 3])
def test_two_or_three_arms_are_not_taken_for_coordinates(tmp_path, arms, coordinates):
    points = ncs.make_trajectory("spiral", SHAPE, arms, angles=(10, 100))
    samples, stored = along(points), np.pad(points, ((0, 0), (0, 0), (0, coordinates - 2)))
    for order in permutations(range(3)):
        savemat(tmp_path / "a.mat", {"data": samples.T, "traj": stored.transpose(order)})
        scan = ncs.load(tmp_path / "a.mat", matrix=48)
        assert_close(scan.trajectory, points)
        assert_close(scan.kspace, samples)


@pytest.mark.parametrize("count", [2, 3])
def test_two_or_three_frames_are_not_taken_for_coordinates(tmp_path, count):
    points = np.stack([ncs.make_trajectory("radial", SHAPE, 7, seed=n) for n in range(count)])
    samples = np.stack([along(each) for each in points])
    for stored in (points, points.T, np.moveaxis(points, -1, 0)):
        savemat(tmp_path / "a.mat", {"data": samples.T, "traj": stored})
        scan = ncs.load(tmp_path / "a.mat")
        assert_close(scan.trajectory, points)
        assert_close(scan.kspace, samples)
        assert any("coordinate_axis" in each for each in offers(scan)) == (count == 2)


def test_if_two_readings_fit_the_other_is_offered(tmp_path):
    points = ncs.make_trajectory("spiral", SHAPE, 2, angles=(10, 100))
    np.savez(tmp_path / "a.npz", data=along(points), traj=points)
    assert {"coordinate_axis": 0} in offers(ncs.load(tmp_path / "a.npz", matrix=48))
    settled = ncs.load(tmp_path / "a.npz", matrix=48, coordinate_axis=0, coil_axis=0)
    assert_close(settled.trajectory, points.T)
    assert not offers(settled)
    with pytest.raises(ValueError, match="coordinate_axis must be 0 or 2"):
        ncs.load(tmp_path / "a.npz", coordinate_axis=1)


def test_as_many_coils_as_arms_are_asked_about(tmp_path):
    points = ncs.make_trajectory("spiral", SHAPE, 3)
    np.savez(tmp_path / "a.npz", data=along(points, 3).swapaxes(0, 1), traj=points)
    assert {"coil_axis": 1} in offers(ncs.load(tmp_path / "a.npz"))
    assert_close(ncs.load(tmp_path / "a.npz", coil_axis=1).kspace, along(points, 3))


@pytest.mark.parametrize("shots", [2, 3, 30])
def test_a_trajectory_in_three_dimensions_is_refused(tmp_path, shots):
    points = np.dstack([POINTS, POINTS[::-1, :, 0]])[:shots]
    np.savez(tmp_path / "a.npz", data=SAMPLES[:, :shots], traj=points)
    with pytest.raises(ValueError, match="3-D"):
        ncs.load(tmp_path / "a.npz")


@pytest.mark.parametrize("field_of_view", [0.02, 0.25, 0.3, 0.25 / (2 * np.pi)])
def test_a_trajectory_in_reciprocal_metres_needs_its_matrix(tmp_path, field_of_view):
    np.savez(tmp_path / "a.npz", data=SAMPLES, traj=POINTS / field_of_view)
    with pytest.raises(ValueError, match=r"1/m.*give matrix"):
        ncs.load(tmp_path / "a.npz")
    assert_close(ncs.load(tmp_path / "a.npz", matrix=48).trajectory, POINTS, 1e-3)


@pytest.mark.parametrize(("scale", "matrix", "unit"), [(2.5, None, "1/m"), (1 / 250, 48, "1/mm")])
def test_a_doubtful_unit_is_asked_about(tmp_path, scale, matrix, unit):
    np.savez(tmp_path / "a.npz", data=SAMPLES, traj=POINTS * scale)
    notes = ncs.load(tmp_path / "a.npz", matrix=matrix).notes
    assert any(unit in note for note in notes if isinstance(note, Ambiguity))
