"""The forward-difference gradient, its divergence and their spectrum.

Rows and columns wrap around. A volume's slices do not: its last has no difference along z. Each
axis's differences are multiplied by its weight, which is the finest spacing over its own.
"""

import numpy as np
from scipy import fft

from ..acquisition.arrays import Floats, Sizes

AxisWeights = tuple[float, ...]
PLANE: AxisWeights = (1.0, 1.0)


def gradient(image: Floats, axes: AxisWeights = PLANE) -> Floats:
    """Map ``(channels, ...)`` to ``(channels, axes, ...)``: [across the slices,] down, along."""
    field = np.empty((len(image), len(axes), *image.shape[1:]), image.dtype)
    for component, weight in enumerate(axes):
        np.subtract(np.roll(image, -1, component + 1), image, out=field[:, component])
        if weight != 1:
            field[:, component] *= np.float32(weight)
    if len(axes) == 3:
        field[:, 0, -1] = 0
    return field


def divergence(field: Floats, axes: AxisWeights = PLANE) -> Floats:
    """Apply the negative adjoint of `gradient`."""
    image = np.zeros_like(field[:, 0])
    for component, weight in enumerate(axes):
        flux = field[:, component]
        if len(axes) == 3:
            flux = flux * np.float32(weight)
            flux[:, -1] *= component > 0
        image += flux
        image -= np.roll(flux, 1, component + 1)
    return image


def laplacian_spectrum(shape: Sizes, axes: AxisWeights = PLANE) -> Floats:
    """Return the eigenvalues of −div ∇ in a plane, with DC at the corner.

    For a volume, their largest along z is added. The result then bounds −div ∇ from above.
    """
    down, along = (
        (2 * weight * np.sin(np.pi * fft.fftfreq(size))).astype(np.float32) ** 2
        for size, weight in zip(shape[-2:], axes[-2:], strict=True)
    )
    return down[:, None] + along + np.float32(4 * axes[0] ** 2 * (len(axes) == 3))
