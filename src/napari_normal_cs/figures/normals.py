"""Measuring and colouring fields of normals, shaped ``(2, H, W)``."""

import numpy as np
from scipy import ndimage

from ..acquisition.arrays import Array, Floats, intensity_range
from ..acquisition.measurement import problem_of
from ..encodings.voxels import axis_weights
from ..methods.registry import METHODS
from ..methods.result import Result
from ..solvers.gradient import PLANE, AxisWeights, gradient
from ..solvers.normals import normalise
from .picture import magnitude

_FLOOR = 0.05  # Of the image's range. Normals shrink where the gradient is fainter.
WELL_DEFINED = 0.5  # A shorter true normal belongs to no level set worth the name.
_NEARBY = 1.5  # Pixels: the width of the Gaussian that angles are averaged with.
_SPARSE = 0.3  # Where a smaller share of the nearby angles is defined, their mean fades to zero.


def normals_of(image: Array, axes: AxisWeights = PLANE) -> Floats:
    """Return an image's own normals, by the differences that the methods use."""
    values = magnitude(image).astype(np.float32)
    field = gradient(values[None], axes)
    # The solvers wrap around, but a picture does not.
    field[0, -2, ..., -1, :] = field[0, -1, ..., -1] = 0
    return normalise(field, _FLOOR * (intensity_range(values) or 1))[0]


def result_normals(result: Result) -> Floats:
    """Return the normals of a result's image: in 3-D for a volume, or else of each slice."""
    if result.joint == "volume":
        return normals_of(result.image, axis_weights(problem_of(result.measurement).unknown))
    if result.joint == "series":
        return np.stack([normals_of(frame) for frame in result.image], 1)
    return normals_of(result.image)


def regularised_normals(result: Result) -> Floats | None:
    """Return the field that a result's image was fitted to, if its method has one."""
    return result.guiding_normals if METHODS[result.method].uses_graph else result.normals


def on_screen(normals: Array, matrix: Array) -> Array:
    """Turn ``(2, ...)`` normals so that they stay normal to level sets that `matrix` stretches.

    Their lengths are kept.
    """
    turned = np.tensordot(np.linalg.inv(matrix).T, normals, 1)
    return turned * np.hypot(*normals) / np.maximum(np.hypot(*turned), 1e-300)


def direction(normals: Array) -> Array:
    """Return the angle of (down, right) vectors in degrees, anticlockwise from the right."""
    return np.degrees(np.arctan2(-normals[0], normals[1])) % 360


def angle_between(normals: Array, truth: Array) -> Array:
    """Return the angle to the true normal, from 0 to 180 degrees; NaN where the truth is flat.

    A normal of no length says nothing, and so counts as a right angle.
    """
    cross = normals[0] * truth[1] - normals[1] * truth[0]
    angles = np.degrees(np.arctan2(np.abs(cross), (normals * truth).sum(0)))
    angles = np.where(np.hypot(*normals) > 0, angles, 90)
    return np.where(np.hypot(*truth) >= WELL_DEFINED, angles, np.nan).astype(np.float32)


def angle_turned(normals: Array, earlier: Array) -> Array:
    """Return the angle between two fields in degrees; NaN where either has no clear direction."""
    return np.where(np.hypot(*normals) >= WELL_DEFINED, angle_between(normals, earlier), np.nan)


def mean_angle(angles: Array) -> float:
    """Return the mean of `angle_between` where it is defined; NaN if that is nowhere."""
    known = angles[np.isfinite(angles)]
    return float(known.mean()) if known.size else np.nan


def local_mean(angles: Array, truth: Array) -> Array:
    """Average angles over the nearby pixels whose true normal is defined. One alone is noisy."""
    is_defined = np.hypot(*truth) >= WELL_DEFINED
    total = ndimage.gaussian_filter(np.where(is_defined, angles, 0), _NEARBY)
    share = ndimage.gaussian_filter(is_defined.astype(np.float32), _NEARBY)
    return total / np.maximum(share, _SPARSE)


def hues(vectors: Array, brightness: Array | float = 1.0) -> Array:
    """Return the RGB colours of (down, right) vectors. Red points right, as on the hue wheel."""
    from matplotlib.colors import hsv_to_rgb

    hue = direction(vectors) / 360 % 1
    return hsv_to_rgb(np.stack(np.broadcast_arrays(hue, 0.85, brightness), axis=-1))


def orientation(normals: Floats, matrix: Array) -> Array:
    """Return an 8-bit RGB image whose hue is direction, as bright as the normals are long."""
    pointing = on_screen(normals, matrix)
    return np.round(255 * hues(pointing, np.minimum(np.hypot(*pointing), 1))).astype(np.uint8)


def hue_wheel(size: int) -> Array:
    """Return the legend of `hues`: a ring, as an 8-bit RGBA image."""
    offsets = np.mgrid[-1 : 1 : size * 1j, -1 : 1 : size * 1j]
    opacity = np.clip((0.25 - np.abs(np.hypot(*offsets) - 0.75)) * size / 2, 0, 1)
    return np.round(255 * np.dstack([hues(offsets), opacity])).astype(np.uint8)
