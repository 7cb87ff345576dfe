from dataclasses import replace

import numpy as np
import pytest
from support import disc

from napari_normal_cs.figures.arrows import Anchor, ArrowStyle, draw_normals
from napari_normal_cs.figures.normals import (
    angle_between,
    hue_wheel,
    mean_angle,
    normals_of,
    orientation,
)
from napari_normal_cs.figures.picture import Viewport

TURN = np.array([[0.8, -0.6], [0.6, 0.8]])


@pytest.mark.parametrize("anchor", Anchor)
@pytest.mark.parametrize(
    ("shape", "pixel", "turn"), [((64, 64), (1, 1), np.eye(2)), ((60, 120), (1, 0.5), TURN)]
)
def test_arrows_point_to_the_middle_of_a_disc_on_screen(anchor, shape, pixel, turn):
    image = disc(shape, pixel)
    view = Viewport.whole(shape, pixel)
    view = replace(view, matrix=turn @ view.matrix, bounds=np.array([[-99, -99], [99, 99]]))
    arrows, _ = draw_normals(normals_of(image), image, view, ArrowStyle(anchor))
    feet, steps = np.moveaxis(arrows.vectors @ view.matrix.T, 1, 0)
    inward = view.matrix @ np.divide(shape, 2) - feet
    distance = np.linalg.norm(inward, axis=1)
    cosines = (inward * steps).sum(1) / distance / np.linalg.norm(steps, axis=1)
    assert len(feet) > 30
    assert np.abs(distance - 20).max() < 9
    assert cosines.min() > 0.97


def test_contours_are_level_sets_and_arrows_stand_on_them():
    image, view = disc(), Viewport.whole((64, 64), None, 800)
    style = ArrowStyle(Anchor.CONTOURS, levels=1)
    arrows, contours = draw_normals(normals_of(image), image, view, style)
    for strokes in (arrows, contours):  # Half of the disc's height lies at its radius.
        assert np.allclose(np.linalg.norm(strokes.vectors[:, 0] - 32, axis=1), 20, atol=0.1)
    assert np.linalg.norm(contours.vectors[:, 1], axis=1).sum() == pytest.approx(40 * np.pi, 0.01)


@pytest.mark.parametrize("size", [64, 512, 2048])
@pytest.mark.parametrize("magnification", [1, 3])
def test_arrows_have_one_density_and_length_on_screen_at_any_zoom(size, magnification):
    image = np.indices((size, size)).sum(0).astype(np.float32)
    view = Viewport.whole((size, size), None, 400)
    view = replace(view, zoom=view.zoom * magnification, bounds=view.bounds / magnification)
    arrows, _ = draw_normals(np.full((2, size, size), 0.5**0.5), image, view, ArrowStyle(gap=20))
    in_view = (arrows.vectors[:, 0] <= view.bounds[1]).all(1)
    assert 300 < in_view.sum() < 550
    assert np.allclose(np.linalg.norm(arrows.vectors[:, 1], axis=1) * view.zoom, 17)


def test_every_pixel_has_its_arrow_close_up_and_none_out_of_view():
    image = np.random.default_rng(0).random((100, 100))
    normals = np.ones((2, 100, 100)) / 2
    view = Viewport(shape=(100, 100), bounds=np.array([[20, 70], [28, 78]]), zoom=50)
    feet = draw_normals(normals, image, view, ArrowStyle())[0].vectors[:, 0]
    assert {(row, column) for row in range(20, 29) for column in range(70, 79)} <= {
        *map(tuple, feet)
    }
    assert np.abs(feet - (24, 74)).max() < 8
    away = replace(view, bounds=view.bounds + 500)
    assert len(draw_normals(normals, image, away, ArrowStyle())[0].vectors) == 0


def test_arrows_the_orientation_map_and_the_wheel_share_their_hues():
    wheel, image = (
        hue_wheel(101),
        1 - disc(),
    )  # Its normals point outward, as the wheel's places do.
    normals = normals_of(image)
    shown = orientation(normals, np.eye(2))
    for down, right in ((0, 1), (1, 0), (0, -1), (-1, 0)):
        on_wheel = wheel[50 + 38 * down, 50 + 38 * right]
        assert on_wheel[3] == 255
        assert np.allclose(shown[32 + 20 * down, 32 + 20 * right], on_wheel[:3], atol=8)
    assert wheel[50, 88, :3].argmax() == 0
    assert shown[32, 32].max() < 20
    style = ArrowStyle(by_direction=True)
    arrows, _ = draw_normals(normals, image, Viewport.whole((64, 64), None), style)
    under = shown[*arrows.vectors[:, 0].astype(int).T]
    assert np.allclose(under / under.max(1, keepdims=True), arrows.colours, atol=0.03)


def test_the_angle_to_the_truth_is_the_turn_that_was_applied():
    truth = normals_of(disc())
    angles = angle_between(0.3 * np.tensordot(TURN, truth, 1), truth)
    assert np.isnan(angles[32, 32])
    assert np.allclose(angles[np.isfinite(angles)], np.degrees(np.arcsin(0.6)), atol=1e-3)
    assert mean_angle(angle_between(-truth, truth)) == 180
    assert mean_angle(angle_between(0 * truth, truth)) == 90
    assert np.isnan(mean_angle(angle_between(truth, 0 * truth)))
