"""Zarr folders stay lazy, and OME-Zarr and our own stacks say what their arrays are."""

import json

import numpy as np
import pytest
import zarr

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.geometry import Geometry
from napari_normal_cs.io.errors import UnsupportedError
from napari_normal_cs.io.formats.zarr_folders import FORMAT

DATA = np.random.default_rng(0).random((2, 3, 6, 8))
MULTISCALE = {
    "axes": [{"name": "c", "type": "channel"}]
    + [{"name": name, "type": "space", "unit": "micrometer"} for name in "zyx"],
    "datasets": [
        {"path": f"s{n}", "coordinateTransformations": [{"type": "scale", "scale": [1, 2, n, n]}]}
        for n in (1, 2)
    ],
    "coordinateTransformations": [{"type": "scale", "scale": [1, 1, 0.5, 0.25]}],
}

both_versions = pytest.mark.parametrize("version", [2, 3])


@both_versions
def test_a_bare_array_stays_a_zarr_array(tmp_path, version):
    assert not FORMAT.sniff(tmp_path)
    zarr.create_array(tmp_path, data=DATA, zarr_format=version)
    assert FORMAT.sniff(tmp_path)
    image = FORMAT.read(tmp_path, None).variables["image"]
    assert isinstance(image.values(), zarr.Array)
    np.testing.assert_array_equal(image.read(), DATA)


@both_versions
@pytest.mark.parametrize(("names", "main"), [(["a/b", "image"], "image"), (["a", "b"], None)])
def test_a_group_lists_its_arrays(tmp_path, version, names, main):
    group = zarr.create_group(tmp_path, zarr_format=version)
    for name in names:
        group.create_array(name, data=DATA)
    contents = FORMAT.read(tmp_path, None)
    assert (list(contents.variables), contents.main) == (names, main)


@both_versions
@pytest.mark.parametrize("place", ["", "0", "A/1/0"], ids=["image", "bioformats2raw", "plate"])
def test_ome_zarr_gives_its_full_resolution(tmp_path, version, place):
    root = zarr.create_group(tmp_path, zarr_format=version)
    group = root.create_group(place) if place else root
    metadata = {"multiscales": [MULTISCALE]}
    group.attrs.update(metadata if version == 2 else {"ome": metadata | {"version": "0.5"}})
    for name, data in {"s1": DATA, "s2": DATA[..., ::2, ::2], "labels/cells/0": DATA > 0}.items():
        group.create_array(name, data=data)
    contents = FORMAT.read(tmp_path, None)
    assert list(contents.variables) == [contents.main]
    image = contents.variables[contents.main]
    np.testing.assert_array_equal(image.read(), DATA)
    assert image.geometry == Geometry(
        axes=("channel", "z", "y", "x"), spacing=(1, 2, 0.5, 0.25), units=(None, "µm", "µm", "µm")
    )
    coarse = f"{place}/s2".lstrip("/")
    assert FORMAT.read(tmp_path, coarse).variables[coarse].shape == (2, 3, 3, 4)


@pytest.mark.parametrize("done", [1, 2])
def test_our_stack_shows_its_image_and_says_if_it_is_unfinished(tmp_path, done):
    stack = np.random.default_rng(0).random((2, 16, 16))
    stack[done:] = np.inf
    ncs.reconstruct_stack(stack, mask=np.eye(16), output=tmp_path)
    contents = FORMAT.read(tmp_path, None)
    shown = {name: each.style.get("visible", True) for name, each in contents.variables.items()}
    assert shown == {"image": True, "normals": False, "edge_weights": False}
    assert ["1 of 2" in note for note in contents.notes] == [True] * (2 - done)


@pytest.mark.parametrize(
    ("version", "name", "change"),
    [
        (2, ".zarray", {"compressor": {"id": "exotic"}}),
        (3, "zarr.json", {"codecs": [{"name": "exotic"}]}),
    ],
)
def test_a_codec_that_we_lack_is_named(tmp_path, version, name, change):
    zarr.create_array(tmp_path, data=DATA, zarr_format=version)
    (tmp_path / name).write_text(json.dumps(json.loads((tmp_path / name).read_text()) | change))
    with pytest.raises(UnsupportedError, match="exotic"):
        FORMAT.read(tmp_path, None)
