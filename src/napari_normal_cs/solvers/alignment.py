"""Finding the shift between two images of one scene, whatever their contrasts."""

import numpy as np
from scipy import fft

from ..acquisition.arrays import Floats
from .gradient import AxisWeights
from .tensors import normal_tensor

_LEAST_SHIFT = 0.3  # Pixels. Interpolating would cost more than a smaller one gains.
_LEAST_RISE = 1.02  # Of the agreement, over that with no shift.


def find_shift(image: Floats, guide: Floats, reach: int, axes: AxisWeights) -> tuple[float, ...]:
    """Return the move, of at most `reach` pixels, that lays the guide's edges on the image's.

    It is the peak of the correlation of their normals' outer products, which have no sign.
    """
    shape, along = image.shape[1:], tuple(range(1, image.ndim))
    tensors = (normal_tensor(each, axes) for each in (image, guide))
    one, other = (fft.rfftn(each - each.mean(along, keepdims=True), axes=along) for each in tensors)
    one[len(axes) :] *= 2  # Each mixed product stands twice in the matrix.
    agreement = fft.irfftn((one * other.conj()).sum(0), shape)
    reaches = [
        min(round(reach * weight), (n - 3) // 2) for weight, n in zip(axes, shape, strict=True)
    ]
    reaches = [max(each, 0) for each in reaches]
    near = agreement[np.ix_(*(np.arange(-far, far + 1) for far in reaches))]
    peak = np.subtract(np.unravel_index(near.argmax(), near.shape), reaches)
    shift, top = peak.astype(float), agreement[*peak]
    for axis, step in enumerate(np.eye(len(shape), dtype=int)):
        before, after = (agreement[*(peak + way * step) % shape] for way in (-1, 1))
        if reaches[axis] and top > max(before, after):  # The top of a parabola through the three.
            shift[axis] += (after - before) / (2 * (2 * top - before - after))
    if top <= 0 or (peak.any() and top < _LEAST_RISE * agreement.flat[0]):
        return (0.0,) * len(shape)
    return tuple(0.0 if abs(each) < _LEAST_SHIFT else round(float(each), 1) for each in shift)
