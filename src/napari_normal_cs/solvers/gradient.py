"""The periodic forward-difference gradient, its divergence and their spectrum."""

import numpy as np
from scipy import fft

from ..acquisition.arrays import Floats, Shape


def gradient(image: Floats) -> Floats:
    """Map ``(channels, H, W)`` to ``(channels, 2, H, W)``: down the rows, then along them."""
    field = np.empty((len(image), 2, *image.shape[1:]), image.dtype)
    for component in (0, 1):
        np.subtract(np.roll(image, -1, component + 1), image, out=field[:, component])
    return field


def divergence(field: Floats) -> Floats:
    """Apply the negative adjoint of `gradient`."""
    down, along = field[:, 0], field[:, 1]
    return down - np.roll(down, 1, -2) + along - np.roll(along, 1, -1)


def laplacian_spectrum(shape: Shape) -> Floats:
    """Return the eigenvalues of −div ∇, with DC at the corner."""
    down, along = (
        (2 * np.sin(np.pi * fft.fftfreq(size))).astype(np.float32) ** 2 for size in shape
    )
    return down[:, None] + along
