import numpy as np
import pytest
from napari.layers import Image
from support import disc, sampled

import napari_normal_cs as ncs
from napari_normal_cs.plugin.arrows import MOST_ARROWS, arrows, orientation
from napari_normal_cs.plugin.placement import Placement


@pytest.mark.parametrize(
    ("shape", "transform"),
    [((64, 64), {}), ((60, 120), {"scale": (1, 0.5), "translate": (7, -9), "rotate": 30})],
)
def test_arrows_sit_on_pixels_and_point_to_the_middle_of_a_disc(desk, shape, transform):
    source = desk.viewer.add_image(disc(shape, transform.get("scale", (1, 1))), **transform)
    local = desk.open("local")
    local.session.update(ratio=1.0)
    local.display.spacing.value = 3
    local.display.normals.value = "raw"
    desk.run(local)
    layer = desk.layer("local normals")
    pixels, steps = layer.data[:, 0], layer.data[:, 1]
    assert (pixels % 3 == 1).all()
    starts, ends = (
        np.array([layer.data_to_world(p) for p in at]) for at in (pixels, pixels + steps)
    )
    assert np.allclose(starts[0], source.data_to_world(pixels[0]))
    inward = source.data_to_world(np.divide(shape, 2)) - starts
    distance, length = np.linalg.norm(inward, axis=1), np.linalg.norm(ends - starts, axis=1)
    assert len(pixels) > 50
    assert np.abs(distance - 20).max() < 15
    cosines = (inward * (ends - starts)).sum(1) / distance / length
    assert cosines[np.abs(distance - 20) < 3].min() > 0.98


def test_colours_follow_direction_in_arrows_and_image_alike():
    normals = ncs.reconstruct(sampled(disc())).raw_normals
    vectors, colours, *_ = arrows(normals, 1, np.eye(2))
    rightward = np.argmax(vectors[:, 1, 1])
    assert np.argmax(colours[rightward]) == 0
    assert np.argmin(colours[np.argmin(vectors[:, 1, 1])]) == 0
    shown = orientation(normals, np.eye(2))
    assert np.allclose(
        shown[tuple(vectors[rightward, 0].astype(int))] / 255, colours[rightward], atol=0.02
    )
    assert shown[32, 32].max() < 20


def test_too_many_arrows_are_thinned():
    vectors, _, spacing, _ = arrows(np.full((2, 500, 500), 0.7, np.float32), 1, np.eye(2))
    assert spacing == 8
    assert MOST_ARROWS / 2 < len(vectors) <= MOST_ARROWS


@pytest.mark.parametrize("leading", [(), (2,)])
def test_zooming_in_brings_back_the_chosen_spacing(desk, leading):
    desk.viewer.add_image(np.random.default_rng(0).random((*leading, 100, 100)))
    local = desk.open("local")
    local.session.update(ratio=1.0)
    local.parameters.set("normal", {"mu": 100})
    local.display.spacing.value = 1
    desk.press(local.stack.apply_button if leading else local.run_button)
    layer = desk.layer("local stack normals" if leading else "local normals")
    camera, label = desk.viewer.scene.camera, local.display.widened
    for centre in ((20, 70), (80, 30)):
        camera.center, camera.zoom = (0, 50, 50), 1
        desk.until(lambda: label.text() == "widened to 2")
        assert np.ptp(layer.data[:, 0, -2:], 0).min() > 90
        camera.center, camera.zoom = (0, *centre), 60
        desk.until(lambda: label.text() == "")
        pixels = layer.data[:, 0, -2:]
        assert (np.abs(pixels - centre).max(1) <= 1).sum() == 9
        assert np.abs(pixels - centre).max() < 20


def test_arrows_hidden_before_the_first_run_stay_hidden(desk):
    desk.viewer.add_image(disc())
    local = desk.open("local")
    local.display.normals.value = "hidden"
    desk.run(local)
    assert not desk.layer("local normals").visible
    local.display.normals.value = "raw"
    assert desk.layer("local normals").visible


def test_placements_follow_any_transform():
    affine = np.eye(4) + np.triu(np.full((4, 4), 0.2), 1)
    options = {"scale": (3, 2, 1), "translate": (5, 6, 7), "rotate": 20, "shear": (0.1, 0.2, 0.3)}
    source = Image(np.zeros((5, 8, 9)), affine=affine, **options)
    place = Placement.of(source).at((4,))
    expected = source.data_to_world((4, 2, 3))
    assert np.allclose(
        Image(np.zeros((1, 8, 9)), **place.options()).data_to_world((0, 2, 3)), expected
    )
    swept = Image(np.zeros((6, 1, 8, 9)), **place.behind(1).options())
    assert np.allclose(swept.data_to_world((5, 0, 2, 3)), (5, *expected))
