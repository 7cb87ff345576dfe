"""Compiling the kernels before they are needed."""

import threading
from functools import cache
from typing import Any

import numpy as np

from ..acquisition.masks import make_mask
from ..acquisition.simulation import simulate
from ..solvers.threads import single_threaded
from .registry import iterate

# In the order that they are likely to be wanted. Kernels are the same for every size and encoding.
_RUNS: tuple[tuple[str, dict[str, Any]], ...] = (
    ("normal", {}),
    ("nl-normal", {"rounds": 2}),
    ("nl-normal", {"regulariser": "spectral"}),
)


@cache
def start_warming_up() -> threading.Thread:
    """Compile or load the kernels in the background, once. A run that needs one waits for it."""
    thread = threading.Thread(target=_warm_up, name="normal-cs-compiler")
    thread.start()
    return thread


def _warm_up() -> None:
    measurement = simulate(np.eye(16), make_mask("radial", (16, 16), 0.5))
    with single_threaded():
        for method, params in _RUNS:
            for _ in iterate(measurement, method, steps=1, iterations=2, **params):
                if not threading.main_thread().is_alive():  # Python is waiting to exit.
                    return
