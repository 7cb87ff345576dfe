"""The status line. It is worked out from the run on screen, and so cannot describe another."""

import numpy as np

from ...acquisition.arrays import describe
from ...figures.comparison import method_label
from ...pipeline.output import Output
from ...trust.assessing import describe_estimate, describe_spot
from .runs import RunRecord
from .screen import start_of
from .snapshots import Field, ResultSnapshot
from .state import State

# A last iteration that changes the image by more than this many tolerances is not near its end.
_STILL_MOVING = 10
_MOST_FAILURES = 3
_OF_THE_GUIDE = "The guide"  # How such a note begins.
_DRAWING = "Draw edges on the guide. Select another layer to see the panes."


def summary(state: State) -> str:
    """Describe the run on screen, and say why the panes are off while a guide is drawn."""
    return "\n".join(filter(None, [_describe_run(state), state.drawing and _DRAWING]))


def _describe_run(state: State) -> str:
    if state.source is None:
        return ""
    run, snapshot = state.run, state.snapshot
    if run is None:
        return "" if state.is_working else f"Press Run to work on {state.source.name}."
    lines = [] if snapshot is None else _scores(run, snapshot)
    lines[1:1] = _guide(run)
    if run.output.whole is None:
        lines += _stack(run)
    elif snapshot is not None:
        lines += _joined(run, snapshot.output or run.output) + _progress(state, run, snapshot)
    if not state.is_working and state.is_out_of_date(run):
        lines.append("Out of date: the settings have changed. Press Run.")
    if snapshot is not None and snapshot is run.snapshot and run.is_finished:
        lines += _notes(snapshot)
    return "\n".join(lines)


def trust_summary(snapshot: ResultSnapshot | None, *, of_probe: bool) -> str:
    """Say what the estimate of the error, or else the probe, found in a run."""
    if snapshot is None:
        return ""
    if of_probe:
        return describe_spot(snapshot.result.spot) if snapshot.result.spot else ""
    snr = snapshot.result.estimated_snr
    return "" if snr is None else describe_estimate(snr)


def score_change(run: RunRecord) -> float | None:
    """Return the decibels that a finished run gained on the one before, if both have a score."""
    if run.previous is None or run.snapshot is None or not run.is_finished:
        return None
    new, old = run.snapshot.snr, run.previous[0].snr
    return (
        new - old if new is not None and old is not None and np.isfinite([new, old]).all() else None
    )


def _scores(run: RunRecord, snapshot: ResultSnapshot) -> list[str]:
    name = ", ".join(filter(None, [method_label(run.method), run.detail]))
    is_last = snapshot is run.snapshot and run.is_finished
    if run.held_out is not None:
        return [f"{name}: held-out score {run.held_out:.2f} dB."]
    if snapshot.snr is None:
        if (estimate := snapshot.result.estimated_snr) is not None:
            return [f"{name}: estimated SNR {estimate:.1f} dB."]
        if not is_last or run.previous is None:
            return [f"{name}: no reference to score against."]
        moved = np.linalg.norm(snapshot.image - run.previous[0].image)
        share = 100 * moved / (np.linalg.norm(snapshot.image) or 1)
        return [f"{name}: the image differs by {share:.2g} % from the previous run's."]
    text = f"{name}: SNR {snapshot.snr:.2f} dB"
    if is_last and (change := score_change(run)) is not None:
        text += f" ({change:+.2f})"
    if is_last and snapshot.scores is not None:
        text += f"\nPSNR {snapshot.scores.psnr:.2f} dB, SSIM {snapshot.scores.ssim:.3f}"
    lines = [text]
    if run.is_finished:
        fitted, start = snapshot.angle_error(Field.REGULARISED), start_of(run)
        if (
            fitted is not None
            and np.isfinite(fitted[1])
            and (first := start.angle_error(Field.OWN))
        ):
            before = f"{start.start_name}: {first[1]:.1f}°"
            lines.append(f"Normals are {fitted[1]:.1f}° off the true ones ({before}).")
    return lines


def _guide(run: RunRecord) -> list[str]:
    """Say what became of any guide. What holds for only some slices is among the other notes."""
    return [note for note in run.output.notes if note.startswith(_OF_THE_GUIDE)][-1:]


def _progress(state: State, run: RunRecord, snapshot: ResultSnapshot) -> list[str]:
    result = snapshot.result
    if not result.history:
        return []
    last = result.history[-1]
    if snapshot is not run.snapshot:
        return [f"After step {last.step}, at iteration {last.iteration}."]
    if not run.is_finished:
        where = f"step {last.step}, iteration {last.iteration}"
        return [f"At {where}…" if state.is_working else f"Unfinished: cancelled at {where}."]
    effort = f"{last.iteration} iterations" + (f", {run.seconds:.2f} s." if run.seconds else ".")
    if result.converged:
        return [f"Converged: {effort}"]
    if last.residual < _STILL_MOVING * result.params["tolerance"]:
        return [f"Finished: {effort}"]
    return [f"Still changing after {effort} Raise iterations."]


def _joined(run: RunRecord, output: Output) -> list[str]:
    if output.joint is None:
        return []
    size = f"{'all ' * run.is_of_all_slices}{output.done.size} slices"
    size += f" of {describe(output.image.shape[-2:])}" * run.cut.is_cropped
    score = f": SNR {output.snr:.2f} dB" if run.is_finished and output.snr is not None else ""
    return [f"As a {output.joint}, {size}{score}."]


def _stack(run: RunRecord) -> list[str]:
    failures, done = list(run.output.failures.items()), run.output.done
    lines = [f"{done.sum()} of {done.size} slices are done."]
    lines += [f"Slice {index} failed: {why}" for index, why in failures[:_MOST_FAILURES]]
    if rest := [str(index) for index, _ in failures[_MOST_FAILURES:40]]:
        lines.append(f"These slices failed too: {', '.join(rest)}.")
    return lines


def _notes(snapshot: ResultSnapshot) -> list[str]:
    """Return what solving assumed. What was assumed in reading a scan is shown with the input."""
    result = snapshot.result
    read = () if result.measurement.real else snapshot.preview.measurement.notes
    return [
        note for note in result.notes if note not in read and not note.startswith(_OF_THE_GUIDE)
    ]
