import csv
from dataclasses import fields
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import METHODS, assert_close, coil_kspace, coil_maps, complex_scene, sampled, scene

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.fourier import to_kspace
from napari_normal_cs.io.tables import write_csv

MEASUREMENTS = {
    "simulated": lambda: sampled(noise=0.01),
    "blurred": lambda: ncs.observe(scene(), blur=1),
    "coils": lambda: ncs.Measurement(
        coil_kspace(),
        coil_axis=0,
        coil_maps=coil_maps(),
        spacing=(1, 2),
        image_shape=(30, 31),
        notes=("é",),
    ),
}


def assert_same(one, other):
    for field in fields(one):
        a, b = getattr(one, field.name), getattr(other, field.name)
        if hasattr(a, "__dataclass_fields__"):
            assert_same(a, b)
        elif isinstance(a, np.ndarray):
            np.testing.assert_array_equal(a, b, strict=True)
        else:
            assert a == b, field.name


@pytest.mark.parametrize("method", METHODS[::2])
@pytest.mark.parametrize("kind", MEASUREMENTS)
def test_a_result_comes_back_whole_and_can_be_made_again(tmp_path, method, kind):
    result = ncs.reconstruct(MEASUREMENTS[kind](), method)
    ncs.save(tmp_path / "résultat 1.ncs", result)
    assert_same(result, ncs.load_result(tmp_path / "résultat 1.ncs"))
    again = ncs.reconstruct(ncs.load(tmp_path / "résultat 1.ncs"), method, **result.params)
    assert np.array_equal(again.image, result.image)


def test_a_file_of_version_1_still_opens():
    result = ncs.load_result(Path(__file__).with_name("version1.ncs"))
    assert (result.method, result.params["gamma"], result.history[-1].iteration) == (
        "nl-normal",
        0.5,
        10,
    )
    assert_close(
        result.measurement.kspace, to_kspace(complex_scene((12, 10))) * result.measurement.mask
    )
    assert result.normals.shape == (2, 12, 10)
    assert result.guiding_normals is None
    assert len(result.neighbours(5, 5)[1]) == 6


def test_a_newer_format_is_refused(tmp_path):
    ncs.save(tmp_path / "r.ncs", ncs.reconstruct(sampled(), "tv"))
    with h5py.File(tmp_path / "r.ncs", "r+") as file:
        file.attrs["version"] = 99
    with pytest.raises(ValueError, match="upgrade"):
        ncs.load_result(tmp_path / "r.ncs")


@pytest.mark.parametrize("name", ["a.npy", "a.NPY", "a.cfl", "a.tif"])
@pytest.mark.parametrize("leading", [(), (3,)])
def test_exports_keep_their_values(tmp_path, name, leading):
    image = np.broadcast_to(complex_scene(), (*leading, 48, 40))
    ncs.export_image(tmp_path / name, image)
    back = ncs.load_image(tmp_path / name)
    assert np.array_equal(back, np.abs(image) if name == "a.tif" else image)


WRITES = {
    "r.ncs": lambda path, n: ncs.save(path, ncs.reconstruct(sampled(n * scene()), "tv")),
    "r.toml": lambda path, n: ncs.save_recipe(path, ncs.Recipe(params={"mu": n})),
    "r.csv": lambda path, n: write_csv(path, [{"n": n}]),
    **dict.fromkeys(
        ("r.tif", "r.npy", "r.png", "r.cfl"), lambda path, n: ncs.export_image(path, np.eye(4 + n))
    ),
}


@pytest.mark.parametrize("name", WRITES)
def test_a_failed_write_leaves_everything_as_it_was(tmp_path, monkeypatch, name):
    def contents():
        return {path.name: path.read_bytes() for path in tmp_path.iterdir()}

    def replace(draft, target, replace=Path.replace):
        if target.name == name:  # For a pair, the header is in place by now.
            raise OSError("No space left on device")
        return replace(draft, target)

    WRITES[name](tmp_path / name, 1)
    before = contents()
    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(OSError, match="No space"):
        WRITES[name](tmp_path / name, 2)
    assert contents() == before


def test_csv_text_stays_text(tmp_path):
    write_csv(tmp_path / "t.csv", [{"name": '=1+1, "é"', "snr": -2.5}])
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [["name", "snr"], ['\'=1+1, "é"', "-2.5"]]
