"""Every method, and the two ways to run one."""

from collections.abc import Generator
from typing import Any

from ..acquisition.arrays import choose
from ..acquisition.measurement import Measurement
from ..encodings.choice import encoding_of
from . import bregman, edge, low_rank, nl_normal, nltv, normal, tv, wavelet, zero_filled
from .alpha import default_alpha
from .method import Method
from .parameters import Params
from .result import Result
from .run import Cache, Run

METHODS: dict[str, Method] = {
    module.METHOD.name: module.METHOD
    for module in (zero_filled, tv, bregman, edge, wavelet, normal, nltv, low_rank, nl_normal)
}
PARAMETERS = {each.name: each for method in METHODS.values() for each in method.parameters}


def find_method(name: str) -> Method:
    """Return the method called `name`."""
    return METHODS[choose(name, METHODS, "method")]


def reconstruct(
    measurement: Measurement,
    method: str = "normal",
    *,
    preset: str = "natural",
    cache: Cache | None = None,
    **params: Any,
) -> Result:
    """Reconstruct one image.

    Parameters
    ----------
    measurement
        From `simulate`, `load`, `observe` or `Measurement`.
    method
        ``zero-filled``, ``tv``, ``bregman``, ``edge``, ``wavelet``, ``normal``, ``nltv``,
        ``low-rank`` or ``nl-normal``.
    preset
        ``natural`` or ``piecewise-constant``: the values of the parameters that are not given.
    cache
        Lets successive runs on one measurement share their early stages.
    **params
        The method's parameters, such as `alpha`, `gamma` and `mu`.
    """
    check_measurement(measurement)
    chosen = find_method(method)
    run = begin(measurement, chosen, chosen.settings(preset, params), cache)
    for _ in chosen.loop(run):
        pass
    return run.state(final=True)


def iterate(
    measurement: Measurement,
    method: str = "normal",
    *,
    preset: str = "natural",
    cache: Cache | None = None,
    **params: Any,
) -> Generator[Result, None, None]:
    """Reconstruct step by step. The last state is what `reconstruct` returns for these arguments.

    They are checked at the call. Work is done only as states are asked for, so to cancel, stop
    asking.
    """
    check_measurement(measurement)
    chosen = find_method(method)
    return _states(measurement, chosen, chosen.settings(preset, params), cache)


def check_measurement(measurement: object) -> None:
    """Raise unless this is a measurement of one slice."""
    if not isinstance(measurement, Measurement):
        raise ValueError(
            f"Expected a Measurement, not {type(measurement).__name__}: make one with simulate, "
            "load, observe or Measurement."
        )
    measurement.require_single_slice()


def begin(measurement: Measurement, method: Method, params: Params, cache: Cache | None) -> Run:
    """Set up a run with checked `params`, settling alpha if it follows the noise."""
    calibrates = bool(method.parameters)  # Zero-filling needs no coil maps.
    encoding = cache.get("encoding", measurement) if cache and calibrates else None
    if encoding is None:
        encoding = encoding_of(measurement, calibrate=calibrates)
        if cache and calibrates:
            cache.put("encoding", measurement, encoding)
    if "alpha" in params and params["alpha"] is None:
        params = params | {"alpha": default_alpha(encoding, method)}
    return Run(encoding, method.name, params, cache)


def _states(
    measurement: Measurement, method: Method, params: Params, cache: Cache | None
) -> Generator[Result, None, None]:
    run = begin(measurement, method, params, cache)
    for _ in method.loop(run):
        yield run.state()
    yield run.state(final=True)
