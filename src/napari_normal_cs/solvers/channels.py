"""The solvers' view of an image: real channels, (channels, H, W) or (channels, D, H, W).

A real image has one channel and a complex one has two, real then imaginary. Every norm couples
the channels, so that one compiled kernel serves real images, complex images, the frames of a
series and vector fields.
"""

import numpy as np

from ..acquisition.arrays import Array, Complexes, Floats


def to_channels(image: Array) -> Floats:
    """Split real or complex planes, ``(..., H, W)``, into channels."""
    if np.iscomplexobj(image):
        image = np.stack([image.real, image.imag], axis=-3)
    return np.ascontiguousarray(image, np.float32).reshape(-1, *image.shape[-2:])


def to_complex(channels: Floats) -> Complexes:
    """Join pairs of channels into complex planes, ``(planes, H, W)``."""
    planes = np.empty((len(channels) // 2, *channels.shape[1:]), np.complex64)
    planes.real, planes.imag = channels[0::2], channels[1::2]
    return planes


def flatten(field: Floats) -> Floats:
    """Make a channel of each component of a ``(channels, axes, ...)`` field."""
    return field.reshape(-1, *field.shape[2:])


def pixel_norm(channels: Floats) -> Floats:
    """Return the Euclidean norm at each pixel, over the first axis."""
    squares = np.einsum("c...,c...->...", channels, channels)
    return np.sqrt(squares, out=squares)
