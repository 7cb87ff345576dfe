"""The Fourier transform at points off the grid, on finufft."""

import threading
from typing import Any

import numpy as np

from .arrays import Array, Shape

_TOLERANCES = {np.complex64: 1e-4, np.complex128: 1e-10}
_UPSAMPLING = {np.complex64: 1.25, np.complex128: 2.0}
# Rounding the points costs an error that grows with the image's diagonal, and finufft refuses a
# tolerance below it. This is that error for each pixel, in machine epsilons, with a margin.
_ROUNDING = 0.5
_LOOSEST = 1e-3  # Where single precision cannot reach this, the transform is done in double.


class Nufft:
    """The centred, orthonormal transform of images of `shape`, at ``(N, 2)`` points.

    Points are (row, column) in cycles per field of view. Threads may share one of these.
    """

    def __init__(self, points: Array, shape: Shape, dtype: Any = np.complex64) -> None:
        self._points, self._shape, self._dtype = points, shape, dtype
        self._scale = (shape[0] * shape[1]) ** -0.5
        diagonal = float(np.hypot(*shape))
        is_too_long = _ROUNDING * np.finfo(dtype).eps * diagonal > _LOOSEST
        self._working: Any = np.complex128 if is_too_long else dtype
        rounding = _ROUNDING * float(np.finfo(self._working).eps) * diagonal
        self._options = {"eps": max(_TOLERANCES[dtype], rounding), "upsampfac": _UPSAMPLING[dtype]}
        self._plans = threading.local()  # A plan holds its own workspace.

    def __reduce__(self) -> tuple[Any, ...]:
        return Nufft, (self._points, self._shape, self._dtype)

    def forward(self, images: Array) -> Array:
        """Take ``(..., H, W)`` to ``(..., N)``."""
        return self._apply(2, images, self._shape, (len(self._points),))

    def adjoint(self, samples: Array) -> Array:
        """Take ``(..., N)`` to ``(..., H, W)``."""
        return self._apply(1, samples, (len(self._points),), self._shape)

    def _apply(
        self, kind: int, values: Array, inner: tuple[int, ...], outer: tuple[int, ...]
    ) -> Array:
        planes = np.ascontiguousarray(values, self._working).reshape(-1, *inner)
        results, plan = np.empty((len(planes), *outer), self._working), self._plan(kind)
        for plane, result in zip(planes, results, strict=True):
            plan.execute(plane, out=result)
        results *= self._scale
        return results.astype(self._dtype, copy=False).reshape(*values.shape[: -len(inner)], *outer)

    def _plan(self, kind: int) -> Any:
        plans = vars(self._plans)
        if str(kind) not in plans:
            import finufft

            # Both directions get the same kernel and the same fine grid, and so are exact adjoints.
            options: dict[str, Any] = {"nthreads": 1, **self._options}
            sign, dtype = 1 if kind == 1 else -1, np.dtype(self._working).name
            plan = finufft.Plan(kind, self._shape, isign=sign, dtype=dtype, **options)
            radians = (2 * np.pi * self._points / self._shape).astype(np.finfo(self._working).dtype)
            plan.setpts(*np.ascontiguousarray(radians.T))
            plans[str(kind)] = plan
        return plans[str(kind)]
