"""Convolution by FFT: the transform of a PSF, and the margin that an image needs around it."""

import numpy as np
import scipy
from scipy import fft

from .arrays import Array, Sizes, centre_window, crop, intensity_range, mirrored
from .fourier import frequency_radius

_MARGIN = 8  # Pixels of padding beyond the reach of the point-spread function.


def half_transfer(psf: Array, shape: Sizes) -> Array:
    """Return the factor by which convolving with `psf` multiplies what `rfftn` returns."""
    return fft.rfftn(_around_origin(psf, shape))


def transfer_function(psf: Array, shape: Sizes) -> Array:
    """Return the centred factor by which convolving with `psf` multiplies k-space."""
    return fft.fftshift(fft.fftn(_around_origin(psf, shape)))


def blurred(image: Array, psf: Array) -> Array:
    """Return an image or a stack convolved with `psf`, as if it were mirrored at its borders."""
    if psf.size == 1:
        return image
    psf = np.array(psf, ndmin=image.ndim)
    padded = np.pad(image, [(n // 2, n // 2) for n in psf.shape], "symmetric")
    spectrum = fft.rfftn(padded) * half_transfer(psf, padded.shape)
    return crop(fft.irfftn(spectrum, padded.shape), image.shape)


def padded_shape(shape: Sizes, psf_shape: Sizes, margin: int = _MARGIN) -> Sizes:
    """Return a shape that is quick to transform, with a margin beyond the reach of the PSF."""
    sizes = zip(shape, psf_shape, strict=True)
    return tuple(fft.next_fast_len(n + width - 1 + 2 * margin, real=True) for n, width in sizes)


def extended(image: Array, shape: Sizes, psf: Array, noise_std: float) -> Array:
    """Return a plane in a larger one that wraps around seamlessly, as the FFT assumes.

    A mirror image will do for denoising. Deblurring would ring on anything that does not itself
    look blurred, so there the margin takes its most likely values, given the image, the blur and
    a scene whose power falls with the square of the frequency.
    """
    padded, (rows, columns) = mirrored(image.astype(np.float64), shape), shape
    image = crop(padded, image.shape)
    span = intensity_range(image)
    if psf.size == 1 or span == 0 or image.shape == padded.shape:
        return padded
    scene = 1e-3 / (frequency_radius((rows, columns)) ** 2 + 1e-3)
    power = np.abs(transfer_function(psf, shape)) ** 2 * scene
    power += max(noise_std / span, 1e-3) ** 2
    gain = 1 / fft.ifftshift(power)[:, : columns // 2 + 1]
    margin = np.ones(shape, bool)
    margin[centre_window(shape, image.shape)] = False

    def filtered(plane: Array) -> Array:
        return fft.irfft2(fft.rfft2(plane) * gain, (rows, columns))[margin]

    def on_margin(values: Array) -> Array:
        plane = np.zeros(shape)
        plane[margin] = values
        return filtered(plane)

    operator = scipy.sparse.linalg.LinearOperator((margin.sum(),) * 2, on_margin, dtype=float)
    surprise = filtered((padded - image.mean()) / span)
    padded[margin] -= span * scipy.sparse.linalg.cg(operator, surprise, rtol=1e-4, maxiter=100)[0]
    return padded


def _around_origin(psf: Array, shape: Sizes) -> Array:
    padded = np.zeros(shape, np.result_type(psf, np.float32))
    places = ((np.arange(w) - w // 2) % n for w, n in zip(psf.shape, shape, strict=True))
    np.add.at(padded, np.ix_(*places), psf)
    return padded
