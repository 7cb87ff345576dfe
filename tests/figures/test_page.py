from dataclasses import replace
from xml.etree import ElementTree

import imageio.v3 as iio
import numpy as np
import pytest
from support import disc, sampled

import napari_normal_cs as ncs
from napari_normal_cs.cli import main
from napari_normal_cs.figures.normals import normals_of
from napari_normal_cs.figures.page import write_figure
from napari_normal_cs.figures.picture import Picture, Viewport

VIEW = Viewport.whole((64, 64), (2.0, 2.0))


def texts(path):
    return [each.text for each in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def test_a_figure_has_its_labels_as_text_a_colour_bar_and_a_scale_bar(tmp_path):
    label = r"$\oops & <b>"
    pictures = [
        Picture(label=label, image=disc(), limits=(0, 1)),
        Picture(label="map", image=disc(), limits=(0, 700), colormap="inferno", is_map=True),
    ]
    write_figure(tmp_path / "a.svg", pictures, VIEW)
    assert {label, "map", "700", "20 mm"} <= set(texts(tmp_path / "a.svg"))
    write_figure(tmp_path / "a.pdf", pictures, VIEW)
    assert b"FontFile2" in (tmp_path / "a.pdf").read_bytes()  # TrueType, and not Type 3.


def test_a_figure_shows_only_the_part_in_view_the_right_way_up(tmp_path):
    image = np.zeros((64, 64, 3))
    image[:32, 32:, 0] = image[32:, 32:, 1] = image[:, :32, 2] = 1
    view = replace(VIEW, bounds=np.array([[20, 70], [100, 500]]))
    write_figure(tmp_path / "a.png", [Picture(label="", image=image, limits=(0, 1))], view)
    drawn = iio.imread(tmp_path / "a.png")[..., :3]
    red, green, blue = (np.argwhere((drawn == colour).all(-1)) for colour in 255 * np.eye(3))
    assert len(blue) == 0
    assert red[:, 0].max() <= green[:, 0].min()
    assert np.ptp(red[:, 0]) / np.ptp(green[:, 0]) == pytest.approx(43 / 37, 0.02)
    with pytest.raises(ValueError, match="out of view"):
        write_figure(tmp_path / "b.png", [], replace(view, bounds=view.bounds + 900))
    assert [path.name for path in tmp_path.iterdir()] == ["a.png"]


def test_arrows_are_drawn_where_a_picture_has_normals(tmp_path):
    plain = Picture(label="", image=disc(), limits=(0, 1))
    for picture in (plain, replace(plain, normals=normals_of(disc()), levels_of=disc())):
        write_figure(tmp_path / "a.png", [picture], VIEW)
        has_colour = np.ptp(iio.imread(tmp_path / "a.png")[..., :3], axis=-1).max() > 200
        assert has_colour == (picture is not plain)


def test_the_command_lines_comparison_is_such_a_figure(tmp_path):
    words = f"compare sample:phantom --kind radial --methods zero-filled tv -o {tmp_path}/a.svg"
    assert main(words.split()) == 0
    found = texts(tmp_path / "a.svg")
    assert {"reference", "20 px"} <= set(found)
    assert sum(text.endswith(" dB") for text in found) == 2


def test_normals_export_alike_as_an_array_and_a_table(tmp_path):
    normals = ncs.reconstruct(sampled()).normals
    ncs.export_normals(tmp_path / "n.npy", normals)
    ncs.export_normals(tmp_path / "n.csv", normals)
    assert np.array_equal(np.load(tmp_path / "n.npy"), normals)
    table = np.genfromtxt(tmp_path / "n.csv", np.float32, delimiter=",", names=True)
    at = table["row"].astype(int), table["column"].astype(int)
    assert len(table) == normals[0].size
    assert np.array_equal([table["normal_row"], table["normal_column"]], normals[:, *at])
    with pytest.raises(ValueError, match=r"\(2, H, W\)"):
        ncs.export_normals(tmp_path / "n.npy", None)


@pytest.mark.parametrize(
    ("method", "field"), [("normal", "normals"), ("nl-normal", "guiding_normals")]
)
def test_the_command_line_exports_the_normals_that_were_fitted_to(tmp_path, method, field):
    np.save(tmp_path / "in.npy", disc())
    words = f"reconstruct {tmp_path}/in.npy --kind radial --method {method} -o {tmp_path}/a.ncs"
    assert main([*words.split(), "--normals", str(tmp_path / "n.npy")]) == 0
    assert np.array_equal(
        np.load(tmp_path / "n.npy"), getattr(ncs.load_result(tmp_path / "a.ncs"), field)
    )
