"""Coil sensitivities by ESPIRiT (Uecker et al., Magn. Reson. Med. 71, 2014)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .arrays import Array, Complexes, Floats, Shape, read_only
from .compiled import kernel
from .fourier import frequency_radius
from .noise import kspace_noise

_LARGEST_WINDOW = 6
_SIGNAL_THRESHOLD = 0.02  # Of the calibration matrix's largest singular value.
_COARSE = (32, 32)  # The grid on which the number of sets is decided.
_SEEN = 0.9  # The eigenvalue above which a second map is taken to be real.
_UNSEEN = 0.7  # The eigenvalue at which a second map has faded to zero.
_SECOND_SET_ENERGY = 2e-3  # The share of the signal that is worth a second set.


def estimate_coil_maps(centre: Complexes, shape: Shape) -> Complexes:
    """Return maps, ``(sets, coils, H, W)``, from the fully sampled centre of k-space.

    The first set has unit norm. There is a second if two parts of the object share pixels, and it
    fades to zero away from those. Phase is measured from a principal component, so as to be smooth.
    The maps are not cropped to the object.
    """
    calibration = centre.astype(np.complex128)
    calibration /= np.abs(calibration).max()
    components = _components(calibration)[:2]
    taps = _projection_taps(calibration).astype(np.complex64)
    sets = 2 if len(centre) > 1 and _needs_two_sets(calibration, taps, components) else 1
    maps, values = _eigenmaps(taps, components[:sets], shape)
    _align_phase(maps[0], components[0])
    if sets == 2:
        maps[1] *= np.clip((values[1] - _UNSEEN) / (_SEEN - _UNSEEN), 0, 1)
        _align_phase(maps[1], _components(maps[1])[0])
    return read_only(maps)


def _components(coils: Array) -> Complexes:
    """Return the coils' principal components as rows, the strongest first."""
    samples = coils.reshape(len(coils), -1)
    return np.linalg.eigh(samples @ samples.conj().T)[1].T[::-1].astype(np.complex64)


def _align_phase(maps: Complexes, reference: Complexes) -> None:
    maps *= np.exp(-1j * np.angle(np.tensordot(reference.conj(), maps, 1)))


def _needs_two_sets(calibration: Array, taps: Complexes, components: Complexes) -> bool:
    """Whether enough of a coarse image lies along second maps whose eigenvalue is near 1."""
    maps, values = _eigenmaps(taps, components, _COARSE)
    down, across = (
        _waves(pixels, size) * np.hanning(size + 2)[1:-1]
        for pixels, size in zip(_COARSE, calibration.shape[1:], strict=True)
    )
    images = down @ calibration @ across.T
    second = np.abs((maps[1].conj() * images).sum(0)[values[1] > _SEEN]) ** 2
    return bool(second.sum() > _SECOND_SET_ENERGY * np.sum(np.abs(images) ** 2))


def _eigenmaps(taps: Complexes, starts: Complexes, shape: Shape) -> tuple[Complexes, Floats]:
    """Return the top eigenvectors, one set for each of `starts`, and their eigenvalues.

    In the image domain the projection is a coils × coils matrix at each pixel. One row of these
    matrices is held at a time, and its eigenvectors are the next row's first guess.
    """
    height, width = shape
    down, across = _waves(height, taps.shape[0]), _waves(width, taps.shape[1])
    maps = np.empty((*starts.shape, height, width), np.complex64)
    values = np.empty((height, width, len(starts)), np.float32)
    vectors = np.ascontiguousarray(np.tile(starts, (width, 1, 1)))
    for row in range(height):
        matrices = np.tensordot(across, np.tensordot(down[row], taps, 1), 1)
        _power_iterate(matrices, vectors, values[row])
        maps[:, :, row] = np.moveaxis(vectors, 0, -1)
    return maps, np.moveaxis(values, -1, 0)


def _projection_taps(calibration: Array) -> Array:
    """Return the k-space filter, (rows, columns, coils, coils), that projects on the signal."""
    coils = len(calibration)
    rows, columns = (min(_LARGEST_WINDOW, size // 2) for size in calibration.shape[1:])
    windows = sliding_window_view(calibration, (rows, columns), axis=(1, 2))
    matrix = windows.transpose(3, 4, 0, 1, 2).reshape(rows * columns * coils, -1)
    vectors, strengths, _ = np.linalg.svd(matrix, full_matrices=False)
    noise = min(_largest_of_noise(calibration, strengths, matrix.shape), strengths[0] / 2)
    signal = vectors[:, strengths > max(_SIGNAL_THRESHOLD * strengths[0], noise)]
    projection = (signal @ signal.conj().T).reshape(rows, columns, coils, rows, columns, coils)
    taps = np.zeros((2 * rows - 1, 2 * columns - 1, coils, coils), complex)
    for i, j in np.ndindex(rows, columns):
        taps[i : i + rows, j : j + columns] += projection[i, j, :, ::-1, ::-1].transpose(1, 2, 0, 3)
    return taps / (rows * columns)


def _largest_of_noise(calibration: Array, strengths: Array, shape: tuple[int, ...]) -> float:
    """Return the largest singular value that noise alone would give a matrix of this shape.

    Its singular values lie about evenly between ``σ(√n − √m)`` and ``σ(√n + √m)``. Both the weak
    ones and the region's own noise floor overstate σ if they hold signal, so the less is taken.
    """
    short, long = np.sqrt(sorted(shape))
    from_matrix = np.quantile(strengths, 0.2) / (long - 0.7 * short)
    radius = frequency_radius((calibration.shape[1], calibration.shape[2])).ravel()
    from_region = kspace_noise(calibration.reshape(len(calibration), -1), radius)
    return float(min(from_matrix, from_region) * (long + short))


def _waves(size: int, taps: int) -> Complexes:
    """Return the centred inverse Fourier matrix from `taps` frequencies to `size` pixels."""
    phase = np.outer(np.arange(size) - size // 2, np.arange(taps) - taps // 2) / size
    return np.exp(2j * np.pi * phase).astype(np.complex64)


@kernel
def _power_iterate(matrices: Complexes, vectors: Complexes, values: Floats) -> None:
    """Move each pixel's `vectors`, in place, to its matrix's top eigenvectors; fill in `values`."""
    pixels, sets, coils = vectors.shape
    product = np.empty(coils, np.complex64)
    for pixel, index in np.ndindex(pixels, sets):
        matrix, vector = matrices[pixel], vectors[pixel, index]
        for _ in range(30):
            for i in range(coils):
                total = np.complex64(0)
                for j in range(coils):
                    total += matrix[i, j] * vector[j]
                product[i] = total
            for earlier in vectors[pixel, :index]:
                total = np.complex64(0)
                for i in range(coils):
                    total += earlier[i].conjugate() * product[i]
                for i in range(coils):
                    product[i] -= total * earlier[i]
            power = change = 0.0
            for i in range(coils):
                power += float(product[i].real ** 2 + product[i].imag ** 2)
            values[pixel, index] = power**0.5
            if power < 1e-20:
                break
            for i in range(coils):
                step = product[i] * np.float32(power**-0.5) - vector[i]
                change += step.real**2 + step.imag**2
                vector[i] += step
            if change < 1e-7:
                break
