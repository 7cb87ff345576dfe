"""A microscope's files open as layers, with the names and colours of their channels."""

import numpy as np
import pytest
import tifffile
import zarr

from napari_normal_cs.plugin.reader import file_layers

IMAGES = np.random.default_rng(0).integers(0, 4096, (3, 2, 12, 20), np.uint16)
NAMES = ["DAPI", "α-tubulin <b>", ""]
RGBA = [0x0000FFFF, 0xFF8000FF - 2**32, 0]


def ome_tiff(folder):
    metadata = {"axes": "CZYX", "Channel": {"Name": NAMES, "Color": RGBA}}
    tifffile.imwrite(path := folder / "cells.tif", IMAGES, ome=True, metadata=metadata)
    return path


def tiff_planes(folder):
    (path := folder / "cells").mkdir()
    for c, z in np.ndindex(3, 2):
        metadata = {"Channel": {"Name": NAMES[c], "Color": RGBA[c]}}
        tifffile.imwrite(path / f"z{z}_c{c}.ome.tif", IMAGES[c, z], metadata=metadata)
    return path


def ome_zarr(folder, channels=None):
    colours = ["0000FF", "FF8000", None]
    stated = [{"label": name, "color": each} for name, each in zip(NAMES, colours, strict=True)]
    group = zarr.open_group(path := folder / "cells.zarr", mode="w")
    group["0"] = IMAGES
    scales = {"axes": list("czyx"), "datasets": [{"path": "0"}]}
    group.attrs["ome"] = {"multiscales": [scales], "omero": {"channels": channels or stated}}
    return path


def test_channels_keep_their_names_and_colours(desk, tmp_path):
    for write in (ome_tiff, tiff_planes, ome_zarr):
        if (path := write(tmp_path)).is_dir():
            layers = desk.viewer.open(path, plugin="napari-normal-cs")
        else:  # napari keeps a dropped TIFF for its own reader.
            layers = [desk.viewer.add_image(d, **o) for d, o, _ in file_layers(str(path), {})]
        assert [layer.name for layer in layers] == ["cells DAPI", f"cells {NAMES[1]}", "cells 2"]
        brightest = [layer.colormap.colors[-1, :3] for layer in layers]
        np.testing.assert_allclose(brightest, [[0, 0, 1], [1, 0.5, 0], [0, 1, 1]], atol=0.01)
        assert not np.any([layer.colormap.colors[0, :3] for layer in layers])
        np.testing.assert_array_equal([layer.data for layer in layers], IMAGES)
        desk.viewer.layers.clear()


def test_a_single_channel_keeps_its_name_and_colour(tmp_path):
    metadata = {"Channel": {"Name": "GFP", "Color": 0x00FF00FF}}
    tifffile.imwrite(path := tmp_path / "a.tif", IMAGES[0, 0], ome=True, metadata=metadata)
    ((_, options, _),) = file_layers(str(path), {})
    assert (options["name"], options["colormap"]) == ("a GFP", "#00ff00")


@pytest.mark.parametrize("channels", [7, ["DAPI"] * 3, [{"label": "only one"}]], ids=str)
def test_a_broken_list_of_channels_is_ignored(tmp_path, channels):
    layers = file_layers(str(ome_zarr(tmp_path, channels)), {})
    assert [options["name"] for _, options, _ in layers] == ["cells 0", "cells 1", "cells 2"]
