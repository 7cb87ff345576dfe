"""The centred, orthonormal Fourier transform over the last two axes."""

import numpy as np
from scipy import fft

from .arrays import Array, Shape

_PLANE = (-2, -1)
_PEAK_CANDIDATES = 32


def to_kspace(image: Array) -> Array:
    """Transform an image to k-space, with DC at ``[H // 2, W // 2]``."""
    return fft.fftshift(fft.fft2(fft.ifftshift(image, _PLANE), norm="ortho"), _PLANE)


def to_image(kspace: Array) -> Array:
    """Invert `to_kspace`."""
    return fft.fftshift(fft.ifft2(fft.ifftshift(kspace, _PLANE), norm="ortho"), _PLANE)


def mirror(kspace: Array) -> Array:
    """Move each sample of a centred plane from frequency k to −k."""
    rows, columns = kspace.shape[-2:]
    return np.roll(kspace[..., ::-1, ::-1], (1 - rows % 2, 1 - columns % 2), _PLANE)


def half_planes(kspace: Array) -> tuple[Array, Array]:
    """Return centred planes' samples at k and at −k, for each k that `rfft2` has, in its order."""
    height, width = kspace.shape[-2:]
    rows, columns = np.arange(height), np.arange(width // 2 + 1)
    here, opposite = (
        kspace.take(width // 2 + sign * columns, -1, mode="wrap").take(
            height // 2 + sign * rows, -2, mode="wrap"
        )
        for sign in (1, -1)
    )
    return here, opposite


def wave(size: int, cycles: int) -> Array:
    """Return a complex wave of phase 0 at the centre; multiplying by it shifts the transform."""
    return np.exp(2j * np.pi * cycles / size * (np.arange(size) - size // 2)).astype(np.complex64)


def find_peak(size: Array) -> Shape:
    """Return where a plane of magnitudes peaks. A spike is as high, but its neighbours are not."""
    count = min(_PEAK_CANDIDATES, size.size)
    rows, columns = np.divmod(np.argpartition(size, -count, axis=None)[-count:], size.shape[1])
    down, along = np.mgrid[-2:3, -2:3].reshape(2, -1, 1)
    around = size[(rows + down) % size.shape[0], (columns + along) % size.shape[1]]
    support = np.sort(around, axis=0)[-7]  # A spike of a few samples leaves it low.
    best = np.argmax(size[rows, columns] * (support >= support.max() / 3))
    return int(rows[best]), int(columns[best])


def peak_offset(kspace: Array) -> Shape:
    """Return the rows and columns from DC to the echo's peak, or zeros if that is far off."""
    size = root_sum_of_squares(kspace.reshape(-1, *kspace.shape[-2:]))
    offset = np.subtract(find_peak(size), np.array(size.shape) // 2)
    is_near = (np.abs(offset) <= np.array(size.shape) // 8).all()
    return (int(offset[0]), int(offset[1])) if is_near else (0, 0)


def frequencies(shape: Shape) -> tuple[Array, Array]:
    """Return centred row and column frequencies, which broadcast; ±1 is the Nyquist limit."""
    rows, columns = ((np.arange(n, dtype=np.float32) - n // 2) / (n / 2) for n in shape)
    return rows[:, None], columns[None, :]


def frequency_radius(shape: Shape) -> Array:
    """Return each sample's distance from DC; 1 is the Nyquist limit along an axis."""
    rows, columns = frequencies(shape)
    return np.sqrt(rows**2 + columns**2)


def root_sum_of_squares(values: Array, axis: int = -3) -> Array:
    """Combine coils. The squares are summed in double precision, where they cannot overflow."""
    coils = np.moveaxis(values, axis, 0)
    total = np.zeros(coils.shape[1:])
    for coil in coils:
        total += np.square(np.abs(coil), dtype=np.float64)
    return np.sqrt(total, out=total).astype(np.float32)
