"""Scoring an image against a reference."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..acquisition.arrays import (
    Array,
    Mask,
    as_slices,
    check_values,
    describe,
    intensity_range,
    is_colour,
)


class Scores(NamedTuple):
    """How close an image is to a reference. For each score, higher is better.

    Attributes
    ----------
    snr
        The reference's energy over that of the error, in decibels.
    psnr
        The peak SNR: the same, with the reference's range in place of its root mean square.
    ssim
        The structural similarity, which compares local brightness, contrast and pattern. It is 1
        for equal images.
    """

    snr: float
    psnr: float
    ssim: float

    def __str__(self) -> str:
        return f"SNR {self.snr:.2f} dB, PSNR {self.psnr:.2f} dB, SSIM {self.ssim:.3f}"


def snr(reference: Any, image: Any) -> float:
    """Score an image by its signal-to-noise ratio against a reference.

    Parameters
    ----------
    reference, image
        The true image and the one to score, of one shape. If the reference is real and nowhere
        negative, a complex image is scored on its magnitude.

    Returns
    -------
    float
        ``20 log10(‖reference‖ / ‖reference − image‖)``, in decibels.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> round(ncs.snr([[10, 10]], [[11, 9]]), 2)
    20.0
    """
    reference, image = comparable(reference, image)
    return _decibels(_power(reference), _power(reference - image))


def score(reference: Any, image: Any) -> Scores:
    """Return every metric. PSNR and SSIM take the reference's range as the peak.

    A stack's SSIM is the mean of its slices'.
    """
    return score_within(reference, image, None)


def score_within(reference: Any, image: Any, within: Mask | None) -> Scores:
    """Do `score` on some pixels, or on all. The peak is still that of the whole reference."""
    from skimage.metrics import structural_similarity  # Slow to import, and rarely needed.

    reference, image = comparable(reference, image)
    scored = ... if within is None else within
    peak, error = intensity_range(reference) or 1.0, _power((reference - image)[scored])
    pair = [np.abs(each) if np.iscomplexobj(image) else each for each in (reference, image)]
    window = min(7, (min(reference.shape[-2:]) - 1) | 1)
    ssim = np.nan
    if window >= 3:
        slices = (each.reshape(-1, *each.shape[-2:]) / peak for each in pair)
        measure = partial(structural_similarity, win_size=window, data_range=1, channel_axis=0)
        if within is None:
            ssim = measure(*slices)
        else:
            ssim = measure(*slices, full=True)[1].reshape(within.shape)[within].mean()
    signal = _power(reference[scored])
    return Scores(_decibels(signal, error), _decibels(peak**2, error), float(ssim))


def comparable(reference: Any, image: Any) -> tuple[Array, Array]:
    """Return both in double precision and of one type, ready to subtract."""
    if is_colour(np.shape(reference)[-3:]) and np.ndim(image) == np.ndim(reference) - 1:
        reference, _ = as_slices(reference, "reference")
    reference, image = np.asarray(reference), np.asarray(image)
    if reference.shape != image.shape:
        raise ValueError(
            f"The reference is {describe(reference.shape)} but the image is "
            f"{describe(image.shape)}: they must have the same shape."
        )
    check_values(reference, "reference")
    if np.iscomplexobj(image) and np.isrealobj(reference) and reference.min() >= 0:
        image = np.abs(image)
    common = np.result_type(reference, image, np.float64)
    return reference.astype(common), image.astype(common)


def _power(values: Array) -> float:
    return float(np.mean(np.abs(values) ** 2))


def _decibels(signal: float, error: float) -> float:
    if error == 0:
        return np.inf
    return float(10 * np.log10(signal / error)) if signal > 0 else -np.inf
