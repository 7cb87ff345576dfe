"""Using a second image as a guide: lining it up, and letting the data say how far to believe it.

The guide is divided by its range and multiplied by its weight. Only its edges and patches are used,
and never its values:

normal
    Its structure tensor is added to the image's. With ``vectors``, the raw normals are turned
    toward the main direction of that sum.
nltv, low-rank
    Patches are compared in both images, and groups are shrunk with the guide as a fixed channel.
nl-normal
    The same, and the normals on the graph are turned toward the guide's.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy

from .. import defaults
from ..acquisition.arrays import Array, Floats, centre_window
from ..acquisition.problem import Convolution
from ..encodings.encoding import Degradation, Encoding
from ..solvers.alignment import find_shift
from ..solvers.graph import Graph, field_norm
from ..solvers.normals import graph_normals
from ..solvers.tensors import disagreement
from .parameters import Params
from .run import Cache, Run, Work
from .validation import Validator, climb

# A quick solve with a guide that is ready, or with none.
Trial = Callable[[Floats | None, Encoding, Cache], Work[Run]]

_SEED = 7919  # Unlike any that a search is likely to use, so that other samples are held out.
_PERCENTILES = (0.5, 99.5)  # The guide's range, unless they are equal, as in a sparse drawing.


@dataclass(frozen=True)
class GuideFit:
    """How a guide is used: its `span` becomes 1, it is moved by `shift` and multiplied by `weight`.

    `gain` is what that was worth on held-out samples, in decibels, if the weight was left open.
    """

    span: float
    shift: tuple[float, ...]
    weight: float
    gain: float | None = None

    def describe(self, encoding: Encoding) -> str:
        """Say what became of the guide."""
        has_gaps = encoding.statistics.degradation is Degradation.SAMPLES
        test = "on samples left out as a test" if has_gaps else "in estimated error"
        if self.gain is not None and not self.weight:
            return f"The guide was set aside, as it brought no improvement {test}."
        gained = "" if self.gain is None else f" gained {self.gain:.2g} dB {test}, and"
        steps = ", ".join(f"{step:.1f}" for step in self.shift)
        moved = f" It was moved by ({steps}) pixels to line up." * any(self.shift)
        return f"The guide{gained} has weight {self.weight:.2g}.{moved}"


def fit_guide(
    encoding: Encoding, params: Params, local: Trial, own: Trial | None
) -> Work[GuideFit]:
    """Find the guide's shift and any weight that `params` leave open.

    The quick `local` method makes an unguided image, and the guide is shifted to where its normals
    agree best with that image's. Rotation and warping are not undone. The same method then tries
    weights, which a `Validator` scores. A nonlocal method checks the best with its `own` short
    trial. If nothing is gained, the weight is 0.

    The gain is measured with a tenth of the samples left out. A guide helps more then, so it is
    often twice the gain in SNR.
    """
    values, weight = np.asarray(encoding.problem.guide), params["guide_weight"]
    span = float(np.ptp(np.percentile(values, _PERCENTILES)) or np.ptp(values) or 1)
    fit = GuideFit(span, (0.0,) * len(encoding.axes), 1.0 if weight is None else weight)
    if weight == 0 or (weight is not None and not params["guide_shift"]):
        return fit
    validator = Validator(encoding, _SEED)

    def score(trial: Trial, weight: float) -> Work[float]:
        guide = channels_of(encoding, replace(fit, weight=weight)) if weight else None
        return validator.score(partial(trial, guide))

    def unguided(guide: Floats | None, training: Encoding, cache: Cache) -> Work[Run]:
        runs.append((yield from local(guide, training, cache)))
        return runs[-1]

    runs: list[Run] = []
    scores = {0.0: (yield from score(unguided, 0))}
    unmoved = channels_of(encoding, replace(fit, weight=1))
    fit = replace(
        fit, shift=find_shift(runs[0].image, unmoved, params["guide_shift"], encoding.axes)
    )
    runs.clear()
    if weight is not None:
        return fit

    def locally(weight: float) -> Work[float]:
        scores[weight] = yield from score(local, weight)
        return scores[weight]

    weights = defaults.GUIDE.weights
    weight = yield from climb(locally, weights, weights.index(1))
    gain = scores[weight] - scores[0]
    if own is not None and gain > 0:
        gain = (yield from score(own, weight)) - (yield from score(own, 0))
    return replace(fit, weight=weight if gain > 0 else 0.0, gain=gain)


def channels_of(encoding: Encoding, fit: GuideFit) -> Floats:
    """Return the problem's guide as the solvers' channels: lined up, weighted and padded."""
    values: Array = np.asarray(encoding.problem.guide, np.float32)
    shape = encoding.data.shape
    if encoding.joint == "volume":
        values = np.broadcast_to(values, (*encoding.problem.stack_shape, *values.shape[-2:]))
    channels = values.reshape(-1, *values.shape[-len(shape) :])
    gain = np.float32(fit.weight / fit.span / len(channels) ** 0.5)
    channels = np.ascontiguousarray((channels - channels.min()) * gain)
    if any(fit.shift):
        channels = np.stack(
            [scipy.ndimage.shift(each, fit.shift, mode="nearest") for each in channels]
        )
    window = zip(centre_window(shape, channels.shape[1:]), shape, strict=True)
    widths = [(0, 0), *((part.start, size - part.stop) for part, size in window)]
    is_mirrored = isinstance(encoding.problem.operator, Convolution)
    return np.pad(channels, widths, "symmetric" if is_mirrored else "edge")


def with_guide(run: Run, image: Floats) -> Floats:
    """Return the image with any guide as further channels, for patches to be compared in both."""
    if run.guide is None:
        return image
    return np.concatenate([image, np.float32(defaults.GUIDE.in_patches) * run.guide])


def guided_normals(run: Run, graph: Graph, image: Floats, floor: float) -> tuple[Floats, Floats]:
    """Do as `graph_normals`, and turn the normals toward any guide's, whichever way those point."""
    normals, slope = graph_normals(graph, image, floor)
    if run.guide is not None:
        before, theirs = field_norm(normals), graph_normals(graph, run.guide, floor)[0]
        along = np.einsum("ickj,igkj->icgj", normals, theirs)
        normals += np.float32(defaults.GUIDE.turn) * np.einsum("icgj,igkj->ickj", along, theirs)
        normals *= (before / np.maximum(field_norm(normals), 1e-20))[:, None, None]
    return normals, slope


def show_disagreement(run: Run, fit: GuideFit) -> None:
    """Show where the guide's level sets and the image's differ."""
    guide = channels_of(run.encoding, replace(fit, weight=1))
    run.show(disagreement=disagreement(run.image, guide, run.axes))
