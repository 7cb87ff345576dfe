"""Every method, and the two ways to run one."""

import zlib
from collections.abc import Callable, Generator
from functools import partial
from typing import Any

from .. import defaults
from ..acquisition.arrays import Floats, choose
from ..acquisition.measurement import Measurement, problem_of
from ..acquisition.problem import Problem, Strength
from ..encodings.choice import encoding_of
from ..encodings.encoding import Encoding
from . import (
    bregman,
    edge,
    low_rank,
    nl_normal,
    nltv,
    normal,
    richardson_lucy,
    tv,
    wavelet,
    zero_filled,
)
from .alpha import default_alpha
from .guiding import GuideFit, channels_of, fit_guide, show_disagreement
from .joining import as_joined, check_room
from .method import Method
from .parameters import Params
from .result import Result
from .run import Cache, Run, Work, finish
from .strength import measure_strength, with_strength

METHODS: dict[str, Method] = {
    module.METHOD.name: module.METHOD
    for module in (
        zero_filled,
        tv,
        bregman,
        edge,
        wavelet,
        richardson_lucy,
        normal,
        nltv,
        low_rank,
        nl_normal,
    )
}
PARAMETERS = {each.name: each for method in METHODS.values() for each in method.parameters}


def find_method(name: str) -> Method:
    """Return the method called `name`."""
    return METHODS[choose(name, METHODS, "method")]


def methods_for(joint: str | None, measurement: Measurement) -> list[str]:
    """Return the names of the methods that apply to a measurement whose slices are joined so."""
    problem = problem_of(as_joined(measurement, joint))
    return [m.name for m in METHODS.values() if not m.refusal(m.settings(), joint, problem)]


def reconstruct(
    measurement: Measurement,
    method: str = "normal",
    *,
    preset: str = "natural",
    cache: Cache | None = None,
    joint: str | None = None,
    guide: Any = None,
    **params: Any,
) -> Result:
    """Reconstruct one image, or a stack's slices together.

    Parameters
    ----------
    measurement
        The data to reconstruct, from `simulate`, `load`, `observe` or `Measurement`.
    method
        ``zero-filled``, ``tv``, ``bregman``, ``edge``, ``wavelet``, ``normal``, ``nltv``,
        ``low-rank``, ``nl-normal`` or, only to deblur, ``richardson-lucy``.
    preset
        The values of the parameters that are not given. ``natural`` suits photographs and scans.
        ``piecewise-constant`` suits phantoms and drawings, and runs far longer.
    cache
        A `Cache`, which lets successive runs on one measurement share their early stages.
    joint
        Solves the slices of an ``(N, H, W)`` stack together. The frames of a ``series`` share their
        edges and similar patches. A ``volume`` has gradients, normals and patches in 3-D. Each
        slice may have its own mask or trajectory. The ``wavelet`` method does not support volumes.
    guide
        Another image of the same scene on the same pixels, in any contrast, such as a T1 beside a
        T2. For a stack it is one plane, or one for each slice. ``normal``, ``nltv``, ``low-rank``
        and ``nl-normal`` use its edges and patches, and never its values. Other methods ignore it,
        and say so in a note.
    **params
        The method's parameters, such as `alpha`, `gamma` and `mu`. The data is divided by its
        range first, so a value means the same at any intensity.

    Returns
    -------
    Result
        The `image`, with the maps that the method made and the parameters that it used.

    Raises
    ------
    ValueError
        If an argument is not valid, the method does not apply, or the memory would not suffice.

    Notes
    -----
    A guide is first shifted to line up with the image, and its weight is chosen by testing on the
    data. If it does not help, it is set aside. The result's `notes` give the weight, the shift and
    the gain, and its `disagreement` shows where the two images differ. A saved result keeps its
    guide.

    With `joint`, the memory is checked first. Each voxel takes about 210 bytes for ``normal`` and
    430 for ``nl-normal``, and 110 more to deblur. To restore a larger volume, use
    `reconstruct_stack`.

    ``nltv``, ``low-rank`` and ``nl-normal`` use up to 8 of the cores that the process may use. The
    result does not depend on how many. In sweeps, searches and stacks, each job keeps to one
    thread.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> image = ncs.load_image("sample:phantom")[::4, ::4]
    >>> measurement = ncs.simulate(image, ncs.make_mask("radial", image.shape, 0.4))
    >>> result = ncs.reconstruct(measurement, "normal", iterations=50)
    >>> ncs.snr(image, result.image) > ncs.snr(image, measurement.zero_filled())
    True
    """
    measurement, chosen = _prepared(measurement, joint, guide, cache), find_method(method)
    return finish(
        solving(begin(measurement, chosen, chosen.settings(preset, params), cache, joint))
    )


def iterate(
    measurement: Measurement,
    method: str = "normal",
    *,
    preset: str = "natural",
    cache: Cache | None = None,
    joint: str | None = None,
    guide: Any = None,
    **params: Any,
) -> Generator[Result, None, None]:
    """Reconstruct step by step. Work is done only as states are asked for: to cancel, stop asking.

    Parameters
    ----------
    measurement, method, preset, cache, joint, guide, **params
        As for `reconstruct`. They are checked at the call, before any work is done.

    Yields
    ------
    Result
        The state so far. The last is what `reconstruct` returns for these arguments.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> image = ncs.load_image("sample:phantom")[::4, ::4]
    >>> measurement = ncs.simulate(image, ncs.make_mask("radial", image.shape, 0.4))
    >>> first, *_, last = ncs.iterate(measurement, "tv", iterations=20)
    >>> first.progress < last.progress == 1
    True
    """
    measurement, chosen = _prepared(measurement, joint, guide, cache), find_method(method)
    chosen.check(settings := chosen.settings(preset, params), joint, problem_of(measurement))
    return _states(partial(begin, measurement, chosen, settings, cache, joint))


def _prepared(
    measurement: Measurement, joint: str | None, guide: Any, cache: Cache | None
) -> Measurement:
    """Do as `as_joined`. With a cache, an unchanged guide gives the same measurement again."""
    prepared = as_joined(measurement, joint, guide)
    if cache is None or prepared.guide is None:
        return prepared
    key = measurement, joint, zlib.crc32(prepared.guide.tobytes())
    return cache.get("guided", key) or cache.put("guided", key, prepared)


def begin(
    measurement: Measurement,
    method: Method,
    params: Params,
    cache: Cache | None,
    joint: str | None = None,
) -> Run:
    """Set up a run with checked `params`, on a measurement that `as_joined` returned."""
    method.check(params, joint, problem_of(measurement))
    if joint is not None:
        check_room(measurement, method, params, joint)
    calibrates = bool(method.parameters)  # Zero-filling needs no coil maps.
    encoding = cache.get("encoding", (measurement, joint)) if cache and calibrates else None
    if encoding is None:
        encoding = encoding_of(measurement, calibrate=calibrates, joint=joint)
        if cache and calibrates:
            cache.put("encoding", (measurement, joint), encoding)
    run = begin_with(encoding, method, params, cache)
    if encoding.problem is problem_of(measurement):
        run.measurement = measurement
    return run


def begin_with(encoding: Encoding, method: Method, params: Params, cache: Cache | None) -> Run:
    """Set up a run on an encoding, writing out the parameters that follow the data."""
    if follows_data := "alpha" in params and params["alpha"] is None:
        params = params | {"alpha": default_alpha(encoding, method.alpha_factor)}
    params, notes = method.settle(encoding, params) if method.settle else (params, ())
    run = Run(encoding, method.name, params, cache)
    run.notes, run.follows_data = notes, follows_data
    return run


def solving(run: Run, guide_fit: GuideFit | None = None) -> Work[Result]:
    """Advance a run to its end, pausing wherever it may be watched or dropped.

    Any guide is used as `guide_fit` says, or else as the run's own data does.
    """
    if "alpha" in run.params and lacks_strength(run.encoding.problem):
        yield from _take_strength(run)
    fit = None if run.encoding.problem.guide is None else (yield from _take_guide(run, guide_fit))
    yield from _looping(run)
    if fit is not None:
        show_disagreement(run, fit)
    return run.state(final=True)


def _looping(run: Run) -> Work[None]:
    return METHODS[run.method].loop(run)


def solved(name: str, params: Params, encoding: Encoding, cache: Cache) -> Work[Run]:
    """Return the finished run of a method on an encoding."""
    yield from solving(run := begin_with(encoding, METHODS[name], params, cache))
    return run


def lacks_strength(problem: Problem[Any]) -> bool:
    """Whether a problem needs its strength measured."""
    return problem.is_blurred_counts and problem.strength is None


def strength_for(problem: Problem[Any], joint: str | None) -> Work[Strength]:
    """Measure the strength that suits blurred counts. It is the same for every method."""
    params = METHODS["normal"].settings()
    return measure_strength(problem, joint, partial(solved, "normal", params))


def _take_strength(run: Run) -> Work[None]:
    def measured() -> Work[Encoding]:
        problem, joint = run.encoding.problem, run.encoding.joint
        strength = yield from strength_for(problem, joint)
        return encoding_of(with_strength(problem, strength), joint=joint)

    run.encoding = yield from run.reuse("strength", (), measured)
    vars(run).pop("image", None)  # A cache keeps the first image of the encoding before.
    if run.follows_data:
        alpha = default_alpha(run.encoding, METHODS[run.method].alpha_factor)
        run.params = run.params | {"alpha": alpha}


def guide_fit_for(run: Run) -> Work[GuideFit]:
    """Work out how a run is to use its problem's guide."""
    own = partial(_trial, run.method) if METHODS[run.method].uses_graph else None
    key = run.method, run.params["guide_weight"], run.params["guide_shift"]
    fit = partial(fit_guide, run.encoding, run.params, partial(_trial, "normal"), own)
    return run.reuse("guide", key, fit)


def _take_guide(run: Run, fit: GuideFit | None) -> Work[GuideFit | None]:
    if "guide_weight" not in run.params:
        run.notes += (f"The {run.method} method does not use a guide, so the guide was ignored.",)
        return None
    fit = fit or (yield from guide_fit_for(run))
    run.params = run.params | {"guide_weight": fit.weight}
    run.guide = channels_of(run.encoding, fit) if fit.weight else None
    run.notes += (fit.describe(run.encoding),)
    return fit


def _trial(name: str, guide: Floats | None, encoding: Encoding, cache: Cache) -> Work[Run]:
    """Solve quickly, with a method's defaults, to see what a guide is worth."""
    params = METHODS[name].settings(given=defaults.GUIDE.quick[name])
    run = begin_with(encoding, METHODS[name], params, cache)
    run.guide = guide
    yield from _looping(run)
    return run


def _states(start: Callable[[], Run]) -> Generator[Result, None, None]:
    run = start()
    for _ in solving(run):
        yield run.state()
    yield run.state(final=True)
