import numpy as np
import pytest
from scipy import ndimage

from napari_normal_cs.figures.flow import flow_picture, level_set_streaks
from napari_normal_cs.figures.normals import normals_of

ROWS, COLUMNS = np.mgrid[:48, :48] - 23.5


def across_streaks(streaks, width):
    """Return the angle of the (down, right) direction in which a picture changes most."""
    down, right = np.gradient(ndimage.gaussian_filter(streaks, 1))
    doubled = ndimage.uniform_filter((right + 1j * down) ** 2, width)
    return np.angle(doubled) / 2


def degrees_between(one, two):
    return np.degrees(np.abs(np.angle(np.exp(2j * (one - two))))) / 2


@pytest.mark.parametrize("pixel", [(1, 1), (1, 0.5)])
@pytest.mark.parametrize("angle", np.radians([0, 30, 90, 135]))
def test_streaks_run_along_stripes_as_they_lie_on_screen(angle, pixel):
    stripes = np.sin(0.5 * (np.sin(angle) * ROWS * pixel[0] + np.cos(angle) * COLUMNS * pixel[1]))
    streaks, _ = level_set_streaks(normals_of(stripes), np.diag(pixel))
    assert streaks.shape[1] / streaks.shape[0] == pixel[1]
    assert degrees_between(across_streaks(streaks, 100), angle)[100:-100, 100:-100].max() < 6


def test_streaks_run_around_circles():
    rings = np.sin(0.5 * np.hypot(ROWS, COLUMNS))
    streaks, _ = level_set_streaks(normals_of(rings), np.eye(2))
    down, right = np.indices(streaks.shape) - len(streaks) / 2
    errors = degrees_between(across_streaks(streaks, 25), np.arctan2(down, right))
    assert errors[abs(np.hypot(down, right) - 180) < 100].mean() < 5


def test_flat_parts_have_no_streaks_and_a_normals_sign_does_not_count():
    image = np.clip(COLUMNS, 0, 8)
    normals = normals_of(image)
    picture = flow_picture(normals, image, (0, 8), np.eye(2))
    assert np.ptp(picture[:, :280]) == np.ptp(picture[:, 480:]) == 0
    assert picture[:, 340:400, 0].std() > 20
    assert np.array_equal(picture, flow_picture(-normals, image, (0, 8), np.eye(2)))
