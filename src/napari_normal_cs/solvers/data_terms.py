"""Data terms ½‖Au − f‖², as the solvers see them."""

from copy import copy
from typing import Any, Protocol, Self

import numpy as np
from scipy import fft

from ..acquisition.arrays import Array, Complexes, Floats, Shape, Sizes
from ..acquisition.compiled import kernel
from ..acquisition.fourier import half_planes, wave
from .channels import to_channels, to_complex

# Every splitting in the solvers is over-relaxed by this factor; anything below 2 converges.
RELAXATION = 1.7


class QuadraticStep(Protocol):
    """Solves ``(α AᴴA + P) u = α Aᴴf + rhs`` for u, or takes one step of a splitting that does."""

    @property
    def is_exact(self) -> bool:
        """Whether one call solves it."""

    def __call__(self, rhs: Floats) -> Floats:
        """Return u as a new array. An exact step may make that out of `rhs`."""

    def reweigh(self, alpha: float) -> None:
        """Go on with another α."""

    def add_back_residual(self, image: Floats) -> None:
        """Add the original ``f − Au`` to the f that is being fitted."""

    def fork(self) -> Self:
        """Return a step that goes on from here without disturbing this one."""


class DataTerm(Protocol):
    """What a solver needs to know about the measurements. Images are real channels."""

    @property
    def shape(self) -> Sizes:
        """The image's rows and columns, after its slices if it is a volume."""

    def start(self) -> Floats:
        """Return a first image: the back-projection."""

    def quadratic_step(self, alpha: float, curvature: Floats, image: Floats) -> QuadraticStep:
        """Prepare the step from `image` on. `curvature` is P's spectrum in a plane, DC first."""


class FourierTerm:
    """A data term that is diagonal in the Fourier domain: sampling or blur.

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
        weight: Any = np.square(np.abs(transfer), dtype=np.float32)
        spectrum = (kspace * transfer.conj()).astype(np.complex64, copy=False)
        # A real image's samples at k and −k are one measurement made twice, so the weight is the
        # mean of the mask and its mirror image.
        if real:
            here, opposite = half_planes(spectrum)
            spectrum, weight = here + opposite.conj(), np.add(*half_planes(weight)) * 0.5
        else:
            spectrum, weight = (fft.ifftshift(each, (-2, -1)) for each in (spectrum, weight))
        # The waves move the origin from the image's centre to its first pixel.
        down, along = (fft.ifftshift(wave(n, -(n // 2))) for n in (height, width))
        spectrum *= down[:, None] * ((height * width) ** 0.5 / (2 if real else 1))
        spectrum *= along[: weight.shape[1]]
        return cls(spectrum.reshape(-1, *weight.shape), weight, (height, width), real=real)

    @classmethod
    def of_blur(cls, blurred: Floats, transfer: Array) -> Self:
        """Model a real image as a periodic blur, whose `transfer` is laid out as by `rfft2`."""
        spectrum = (fft.rfft2(blurred) * transfer.conj()).astype(np.complex64, copy=False)
        weight: Any = np.square(np.abs(transfer), dtype=np.float32)
        return cls(spectrum, weight, (blurred.shape[-2], blurred.shape[-1]), real=True)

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
    is_exact = True

    def __init__(self, term: FourierTerm, alpha: float, curvature: Floats) -> None:
        self._term, self._curvature = term, curvature
        self.reweigh(alpha)

    def reweigh(self, alpha: float) -> None:
        term, self._alpha = self._term, alpha
        diagonal = alpha * term.weight + self._curvature[:, : term.weight.shape[1]]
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
