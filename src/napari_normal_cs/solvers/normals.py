"""Normals of level sets, and the edge detector."""

import numpy as np

from ..acquisition.arrays import Floats
from ..acquisition.noise import MAD_TO_STD
from .channels import flatten, pixel_norm
from .graph import Graph, field_norm

# The gradient of a piecewise-constant image has no spread, and rounding error would count as edge.
_LEAST_SPREAD = 1e-3
_MEDIAN_SAMPLES = 16384


def edge_weights(slope: Floats, edge_scale: float, faintest: float = 0) -> Floats:
    """Apply Tukey's biweight to gradient norms: ½ where flat, falling to 0 at an edge.

    The threshold is `edge_scale` robust standard deviations of `slope`, which are measured on a
    regular sample of a large image's pixels. TV turns noise into flat steps, which have no spread
    and are no edges, so the spread is at least half of the `faintest` contrast that noise leaves.
    """
    sample = slope.ravel()[:: slope.size // _MEDIAN_SAMPLES | 1]
    spread = MAD_TO_STD * float(np.median(np.abs(sample - np.median(sample))))
    threshold = edge_scale * max(spread, faintest / 2, _LEAST_SPREAD)
    return np.float32(0.5) * np.maximum(1 - (slope / threshold) ** 2, 0) ** 2


def normalise(field: Floats, floor: float) -> Floats:
    """Divide a field by ``max(its norm, floor)``, in place: unit vectors, but short where faint."""
    field /= np.maximum(pixel_norm(flatten(field)), floor)
    return field


def graph_normals(graph: Graph, image: Floats, floor: float) -> tuple[Floats, Floats]:
    """Return the graph gradient over ``max(its norm, floor)``, and that norm."""
    field = graph.gradient(image)
    slope = field_norm(field)
    field /= np.maximum(slope, floor)[:, None, None]
    return field, slope.reshape(graph.shape)


def weaken(field: Floats, weights: Floats) -> Floats:
    """Multiply a graph field by one less the edge weights, in place."""
    field *= (1 - weights).reshape(len(field), 1, 1, -1)
    return field


def magnitude_part(values: Floats, image: Floats) -> Floats:
    """Reduce the normals, or divergence, of every channel to the one that people look at.

    Several channels are projected on the image's own direction among them. That gives the normals
    of its magnitude, which follow the anatomy and not the phase.
    """
    if len(image) == 1:
        return values[0]
    direction = image / np.maximum(pixel_norm(image), 1e-12)
    return np.einsum("c...,c...->...", direction, values)
