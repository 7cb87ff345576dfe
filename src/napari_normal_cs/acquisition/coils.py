"""Coil sensitivities by ESPIRiT (Uecker et al., Magn. Reson. Med. 71, 2014)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .arrays import Array, Complexes, Shape, read_only
from .compiled import kernel

_LARGEST_WINDOW = 6
_SIGNAL_THRESHOLD = 0.02  # Of the calibration matrix's largest singular value.


def estimate_coil_maps(centre: Complexes, shape: Shape) -> Complexes:
    """Return unit-norm maps, ``(coils, H, W)``, from the fully sampled centre of k-space.

    Phase is measured from the coils' principal component, so that it is smooth.
    """
    calibration = centre.astype(np.complex128)
    calibration /= np.abs(calibration).max()
    coils, (height, width) = len(centre), shape
    samples = calibration.reshape(coils, -1)
    principal = np.linalg.eigh(samples @ samples.conj().T)[1][:, -1].astype(np.complex64)

    # In the image domain the projection is a coils × coils matrix at each pixel, whose top
    # eigenvector is the sensitivity. One row of these matrices is held at a time.
    taps = _projection_taps(calibration).astype(np.complex64)
    down, across = _waves(height, taps.shape[0]), _waves(width, taps.shape[1])
    maps = np.empty((height, width, coils), np.complex64)
    vectors = np.tile(principal, (width, 1))
    for row in range(height):
        _power_iterate(np.einsum("t,t...->...", down[row], taps), across, vectors)
        maps[row] = vectors * np.exp(-1j * np.angle((vectors * principal.conj()).sum(1)))[:, None]
    return read_only(np.ascontiguousarray(np.moveaxis(maps, -1, 0)))


def _projection_taps(calibration: Array) -> Array:
    """Return the k-space filter, (rows, columns, coils, coils), that projects on the signal."""
    coils = len(calibration)
    rows, columns = (min(_LARGEST_WINDOW, size // 2) for size in calibration.shape[1:])
    windows = sliding_window_view(calibration, (rows, columns), axis=(1, 2))
    matrix = windows.transpose(3, 4, 0, 1, 2).reshape(rows * columns * coils, -1)
    vectors, strengths, _ = np.linalg.svd(matrix, full_matrices=False)
    signal = vectors[:, strengths > _SIGNAL_THRESHOLD * strengths[0]]
    projection = (signal @ signal.conj().T).reshape(rows, columns, coils, rows, columns, coils)
    taps = np.zeros((2 * rows - 1, 2 * columns - 1, coils, coils), complex)
    for i, j in np.ndindex(rows, columns):
        taps[i : i + rows, j : j + columns] += projection[i, j, :, ::-1, ::-1].transpose(1, 2, 0, 3)
    return taps / (rows * columns)


def _waves(size: int, taps: int) -> Complexes:
    """Return the centred inverse Fourier matrix from `taps` frequencies to `size` pixels."""
    phase = np.outer(np.arange(size) - size // 2, np.arange(taps) - taps // 2) / size
    return np.exp(2j * np.pi * phase).astype(np.complex64)


@kernel
def _power_iterate(taps: Complexes, waves: Complexes, vectors: Complexes) -> None:
    """Move each of a row's `vectors`, in place, to the top eigenvector of its pixel's matrix."""
    coils = vectors.shape[1]
    matrix = np.empty((coils, coils), np.complex64)
    product = np.empty(coils, np.complex64)
    for pixel, vector in enumerate(vectors):
        matrix[:] = 0
        for tap in range(len(taps)):
            for i in range(coils):
                for j in range(coils):
                    matrix[i, j] += waves[pixel, tap] * taps[tap, i, j]
        for _ in range(30):
            power = change = 0.0
            for i in range(coils):
                total = np.complex64(0)
                for j in range(coils):
                    total += matrix[i, j] * vector[j]
                product[i] = total
                power += float(total.real**2 + total.imag**2)
            if power < 1e-20:
                break
            for i in range(coils):
                step = product[i] * np.float32(power**-0.5) - vector[i]
                change += step.real**2 + step.imag**2
                vector[i] += step
            if change < 1e-7:
                break
