"""One reconstruction as a task for a runner, and the frames that it sends to the screen."""

import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial

from ..acquisition.arrays import Array
from ..io.results import Saved
from ..methods.parameters import Params
from ..methods.registry import iterate
from ..methods.result import Result
from ..methods.run import Cache
from ..tuning.metrics import score, snr
from .inputs import Input, Measurer
from .layers import Picture
from .pictures import Display, result_limits, result_pictures
from .runner import Task

_BETWEEN_ARROWS = 1.5  # Seconds. Arrows cost napari far more than an image does.


@dataclass(frozen=True, eq=False)
class Frame:
    """A state of a run, ready to show. `curve` is SNR by iteration, or else the residual."""

    input: Input
    asked: Params
    saved: Saved
    limits: tuple[float, float]
    pictures: list[Picture]
    curve: list[tuple[int, float]]
    summary: str


def view_of(chosen: Input, display: Display) -> dict[str, object]:
    """Return what a saved result needs in order to reopen as the same layers."""
    return {
        "placement": chosen.slice_placement.options(),
        "raw": display.raw,
        "spacing": display.spacing,
        "extras": sorted(display.extras),
    }


def solve(
    owner: str,
    chosen: Input,
    method: str,
    params: Params,
    display: Callable[[], Display],
    measure: Measurer,
    cache: Cache,
) -> Task:
    """Reconstruct, offering a frame at every state, and return the last."""
    started = time.monotonic()
    measurement, reference = measure(chosen)
    limits = result_limits(measurement, reference)
    curve: dict[int, float] = {}
    arrows_due = started + _BETWEEN_ARROWS

    def frame(state: Result) -> Frame:
        nonlocal arrows_due
        now, wanted = time.monotonic(), display()
        if with_arrows := state.progress == 1 or now >= arrows_due:
            arrows_due = now + _BETWEEN_ARROWS
        saved = Saved(state, reference, view_of(chosen, wanted))
        pictures = result_pictures(owner, saved, wanted, limits, with_arrows=with_arrows)
        summary = _summary(state, reference, now - started)
        return Frame(chosen, params, saved, limits, pictures, list(curve.items()), summary)

    with closing(iterate(measurement, method, cache=cache, **params)) as states:
        for state in states:
            if reference is None:
                curve |= {each.iteration: each.residual for each in state.history[len(curve) :]}
            elif state.history and state.history[-1].iteration not in curve:
                curve[state.history[-1].iteration] = snr(reference, state.image)
            yield partial(frame, state) if state.history and state.progress < 1 else None
    return frame(state)


def _summary(state: Result, reference: Array | None, seconds: float) -> str:
    if state.progress < 1:
        return f"Step {state.history[-1].step}, iteration {state.history[-1].iteration}…"
    lines = []
    if reference is not None:
        lines.append(str(score(reference, state.image)))
    if state.history:
        ending = "Converged" if state.converged else "Stopped at the limit"
        lines.append(f"{ending}: {state.history[-1].iteration} iterations, {seconds:.2f} s.")
    # What was assumed in reading a scan is listed beside its mask.
    notes = state.notes if state.measurement.real else state.notes[len(state.measurement.notes) :]
    return "\n".join([*lines, *notes]) or "Done."
