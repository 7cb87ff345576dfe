"""Data terms ½‖Au − f‖², as the solvers see them."""

from copy import copy
from typing import Protocol, Self

import numpy as np
from scipy import fft

from ..acquisition.arrays import Array, Complexes, Floats, Mask, Shape
from ..acquisition.compiled import kernel
from ..acquisition.fourier import mirror, root_sum_of_squares, to_image, wave
from .channels import to_channels, to_complex

# Every splitting in the solvers is over-relaxed by this factor; anything below 2 converges.
RELAXATION = 1.7


class QuadraticStep(Protocol):
    """Solves ``(α AᴴA + P) u = α Aᴴf + rhs`` for u, or takes one step of a splitting that does."""

    def __call__(self, rhs: Floats) -> Floats:
        """Return u as a new array."""

    def add_back_residual(self, image: Floats) -> None:
        """Add the original ``f − Au`` to the f that is being fitted."""

    def fork(self) -> Self:
        """Return a step that goes on from here without disturbing this one."""


class DataTerm(Protocol):
    """What a solver needs to know about the measurements. Images are real channels."""

    shape: Shape

    def start(self) -> Floats:
        """Return a first image: the back-projection."""

    def quadratic_step(self, alpha: float, curvature: Floats, image: Floats) -> QuadraticStep:
        """Prepare the step from `image` on. `curvature` is P's spectrum, DC at the corner."""


class FourierTerm:
    """A data term that is diagonal in the Fourier domain: sampling, blur or the identity.

    Parameters
    ----------
    spectrum
        The FFT of ``Aᴴf``, shaped ``(planes, H, W)``, with DC at the corner.
    weight
        The diagonal of ``AᴴA``, likewise.
    shape
        Rows and columns.
    real
        Whether the image is real. Both arrays then hold only the half that `rfft2` returns.
    """

    def __init__(self, spectrum: Complexes, weight: Floats, shape: Shape, *, real: bool) -> None:
        self.spectrum, self.weight, self.shape, self.real = spectrum, weight, shape, real

    @classmethod
    def from_kspace(cls, kspace: Complexes, transfer: Array, *, real: bool) -> Self:
        """Model centred `kspace` as the image's k-space times `transfer`, a mask or a blur."""
        height, width = transfer.shape
        weight = np.abs(transfer.astype(np.complex64)) ** 2
        # The waves move the origin from the image's centre to its first pixel.
        down, along = (
            wave(height, -(height // 2)) * (height * width) ** 0.5,
            wave(width, -(width // 2)),
        )
        spectrum = (kspace * transfer.conj()).astype(np.complex64, copy=False)
        spectrum = (spectrum * down[:, None] * along).reshape(-1, height, width)
        if real:  # A real image's samples at k and −k are one measurement made twice.
            weight, spectrum = (
                (weight + mirror(weight)) * 0.5,
                (spectrum + mirror(spectrum).conj()) * 0.5,
            )
        kept = np.s_[..., : width // 2 + 1 if real else width]
        spectrum, weight = (
            np.ascontiguousarray(fft.ifftshift(each, (-2, -1))[kept]) for each in (spectrum, weight)
        )
        return cls(spectrum, weight, (height, width), real=real)

    @classmethod
    def identity(cls, image: Floats) -> Self:
        """Model the denoising of any number of real channels."""
        spectrum = fft.rfft2(image)
        weight = np.ones(spectrum.shape[1:], np.float32)
        return cls(spectrum, weight, (image.shape[1], image.shape[2]), real=True)

    def forward(self, image: Floats) -> Complexes:
        """Transform channels to the layout of `spectrum`."""
        return fft.rfft2(image) if self.real else fft.fft2(to_complex(image), overwrite_x=True)

    def backward(self, spectrum: Complexes) -> Floats:
        """Invert `forward`, using up `spectrum`."""
        if self.real:  # Axis by axis, the first pass can work in place; irfft2 would copy.
            return fft.irfft(fft.ifft(spectrum, axis=-2, overwrite_x=True), self.shape[1])
        return to_channels(fft.ifft2(spectrum, overwrite_x=True))

    def start(self) -> Floats:
        return self.backward(self.spectrum * (1 / np.maximum(self.weight, np.float32(0.5))))

    def quadratic_step(self, alpha: float, curvature: Floats, image: Floats) -> "_FourierStep":
        return _FourierStep(self, alpha, curvature)


class _FourierStep:
    def __init__(self, term: FourierTerm, alpha: float, curvature: Floats) -> None:
        self._term, self._alpha = term, alpha
        diagonal = alpha * term.weight + curvature[:, : term.weight.shape[1]]
        # Only an unsampled DC is singular. Nothing then sets the image's mean, and it stays zero.
        self._gain = np.divide(1, diagonal, out=np.zeros_like(diagonal), where=diagonal > 0)
        self._offset = term.spectrum * (alpha * self._gain)

    def __call__(self, rhs: Floats) -> Floats:
        spectrum = self._term.forward(rhs)
        _scale_and_shift(spectrum, self._gain, self._offset)
        return self._term.backward(spectrum)

    def add_back_residual(self, image: Floats) -> None:
        predicted: Array = self._term.weight * self._term.forward(image)
        self._offset = self._offset + (self._term.spectrum - predicted) * (self._alpha * self._gain)

    def fork(self) -> Self:
        return copy(self)  # Its arrays are replaced, never written to.


@kernel
def _scale_and_shift(spectrum: Complexes, gain: Floats, offset: Complexes) -> None:
    for plane in range(len(spectrum)):
        for i in range(gain.shape[0]):
            for j in range(gain.shape[1]):
                value, factor = spectrum[plane, i, j], gain[i, j]
                scaled = complex(value.real * factor, value.imag * factor)
                spectrum[plane, i, j] = scaled + offset[plane, i, j]


class CoilTerm:
    """Samples of one complex image seen through several coils' sensitivities.

    `kspace` and `maps` are ``(coils, H, W)``, centred. The maps' root sum of squares must not
    exceed one anywhere.
    """

    def __init__(self, kspace: Complexes, mask: Mask, maps: Complexes) -> None:
        self.shape = (mask.shape[0], mask.shape[1])
        self._maps, self._conjugate_maps = maps, maps.conj()
        # Restating the samples for an uncentred FFT spares four shifts an iteration.
        self._sampled = np.flatnonzero(fft.ifftshift(mask))
        self.samples = self._sample(to_image(kspace))

    def forward(self, image: Complexes) -> Complexes:
        """Apply A to a ``(1, H, W)`` image."""
        return self._sample(self._maps * image)

    def adjoint(self, samples: Complexes) -> Complexes:
        """Apply Aᴴ to ``(coils, samples)``."""
        return (self._conjugate_maps * self._spread(samples)).sum(0, keepdims=True)

    def with_unexplained(self, image: Complexes) -> Complexes:
        """Add to the image's magnitude the measured signal that unit-norm maps cannot explain.

        Estimated maps miss some signal, as where a tight field of view folds over. The magnitude
        becomes the root sum of squares of coil images that keep it; the phase is unchanged.
        """
        residual = self._spread(self.samples - self.forward(image))
        residual -= self._maps * (self._conjugate_maps * residual).sum(0)
        magnitude = np.hypot(np.abs(image), root_sum_of_squares(residual))
        return magnitude * np.exp(1j * np.angle(image))

    def start(self) -> Floats:
        return to_channels(self.adjoint(self.samples))

    def quadratic_step(self, alpha: float, curvature: Floats, image: Floats) -> "_CoilStep":
        return _CoilStep(self, alpha, curvature, to_complex(image))

    def _spread(self, samples: Complexes) -> Complexes:
        spectra = np.zeros_like(self._maps)
        spectra.reshape(len(spectra), -1)[:, self._sampled] = samples
        return fft.ifft2(spectra, norm="ortho", overwrite_x=True)

    def _sample(self, images: Complexes) -> Complexes:
        spectra = fft.fft2(images, norm="ortho", overwrite_x=True)
        return spectra.reshape(len(spectra), -1).take(self._sampled, axis=1)


class _CoilStep:
    """One Douglas-Rachford step on the split ``v = Bu``, with B an isometry that extends A.

    As ``BᴴB`` is the identity, the image update is again diagonal in the Fourier domain, and the
    solver reaches the same minimiser for one application of A and Aᴴ an iteration. The splitting
    variable is stored as ``B anchor`` plus an excess at the sampled points.
    """

    def __init__(self, term: CoilTerm, alpha: float, curvature: Floats, image: Complexes) -> None:
        self._term, self._samples = term, term.samples
        self._penalty = min(float(curvature.mean()), alpha) / 2
        self._trust = alpha / (alpha + self._penalty)
        self._gain = 1 / (curvature + self._penalty)
        self._anchor = image
        self._predicted = term.forward(image)
        self._excess = np.zeros_like(self._predicted)

    def __call__(self, rhs: Floats) -> Floats:
        term = self._term
        correction = self._trust * (self._samples - self._predicted - self._excess)
        target = self._anchor + term.adjoint(self._excess + 2 * correction)
        spectrum = fft.fft2(to_complex(rhs) + self._penalty * target, overwrite_x=True)
        image = fft.ifft2(spectrum * self._gain, overwrite_x=True)
        self._excess = self._excess - RELAXATION * (self._excess + correction)
        self._anchor = self._anchor + RELAXATION * (image - self._anchor)
        self._predicted = term.forward(self._anchor)
        return to_channels(image)

    def add_back_residual(self, image: Floats) -> None:
        self._samples = self._samples + self._term.samples - self._term.forward(to_complex(image))

    def fork(self) -> Self:
        return copy(self)  # Its arrays are replaced, never written to.
