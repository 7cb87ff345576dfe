"""Richardson-Lucy deconvolution (Richardson, 1972; Lucy, 1974): ``u ← u · Aᵀ(f / Au) / Aᵀ1``.

It starts from an even image. The offset is taken off f first, and what lies below it is raised to
it. A crops away a margin that counts as unobserved, so that the border does not ring.
"""

from typing import Any

import numpy as np

from ..acquisition.arrays import crop
from ..acquisition.padding import half_transfer
from ..acquisition.problem import Convolution, Problem
from ..solvers.convolution import CroppedBlur
from .declarations import ITERATIONS
from .method import Method
from .parameters import Params
from .run import Run, Work

# Both stay above the FFT's rounding error: a share of the brightest pixel, and of a pixel's light.
_DARKEST, _LEAST_SEEN = 1e-6, 1e-4
_NOTABLE_SHARE = 0.05  # Of the pixels.


def _refusal(params: Params, joint: str | None, problem: Problem[Any] | None) -> str | None:
    if problem is None:
        return None
    if not isinstance(problem.operator, Convolution):
        return "Richardson-Lucy only deblurs images, and this input is k-space: use tv or normal."
    if np.count_nonzero(problem.operator.psf > 0) < 2:
        return "Richardson-Lucy undoes a blur, and none was given: give one, or use tv or normal."
    return None


def _loop(run: Run) -> Work[None]:
    run.encoding = encoding = run.encoding.linear()
    problem = encoding.problem
    METHOD.check(run.params, encoding.joint, problem)  # The blocks of a volume are first seen here.
    psf = np.maximum(problem.operator.psf, 0).astype(np.float32)
    padded, observed = run.data.shape[-psf.ndim :], problem.data.shape[-psf.ndim :]
    blur = CroppedBlur(half_transfer(psf, padded), padded, observed)

    floor = np.float32(problem.darkness / encoding.scale)
    # Validation alters the samples, and leaves the problem's own pixels as they are.
    light = crop(encoding.samples, observed).reshape(-1, *observed) - floor
    if (share := np.mean(light < 0)) > _NOTABLE_SHARE:
        run.notes += (
            f"{share:.0%} of the pixels are below the offset (the value with no light), and were "
            "raised to it, as Richardson-Lucy cannot use negative light.",
        )
    light = np.maximum(light, 0)
    darkest = _DARKEST * (float(light.max()) or 1.0)
    # The margin is not observed, so a pixel near it gives only some of its light to the image.
    seen = np.maximum(blur.adjoint(np.ones_like(light[:1])), 0) + _LEAST_SEEN
    # A series' frames are channels, under one norm.
    per_channel = np.float32(len(light) ** -0.5 if encoding.joint == "series" else 1)

    image = np.full((len(light), *padded), light.mean(), np.float32)
    for count in range(1, run.params["iterations"] + 1):
        ratio = light / np.maximum(blur.forward(image), darkest)
        image *= np.maximum(1 + blur.adjoint(ratio - 1) / seen, 0)
        shown = ((image + floor) * per_channel).reshape(run.image.shape)
        yield from run.advance(shown, count / run.params["iterations"])


METHOD = Method(
    "richardson-lucy",
    "Richardson-Lucy, the usual deconvolution in microscopy: each iteration sharpens the image "
    "further, and only stopping early keeps the noise down. It needs an image with a known blur, "
    "and does not work on k-space.",
    _loop,
    (
        ITERATIONS.but(
            default=30,
            help="In richardson-lucy, the exact number of iterations. Raising it sharpens more, "
            "and amplifies noise.",
            advanced=False,
            stride=2,
        ),
    ),
    refusal=_refusal,
)
