"""What a pane can show: one table of contents, each with the function that draws it.

Every map of `Result` is in the table by its declaration. Workers draw too, to have pictures ready.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...acquisition.arrays import Array
from ...figures.arrows import START_COLOUR, TRUE_COLOUR
from ...figures.comparison import method_label, scored_label
from ...figures.flow import flow_picture
from ...figures.normals import angle_turned, local_mean, mean_angle, orientation
from ...figures.picture import Limits, Overlay, Picture, limits_of, round_down
from ...methods.result import MAPS
from .inputs import InputPreview
from .snapshots import Field, ResultSnapshot, T, zero_filled_name
from .sources import Source

_NO_REFERENCE = "needs a reference"
_UNCHECKED = "see the Trust tab"
_ERROR_RANGE = 0.2  # Of the image's. It is fixed, so that runs compare.
_DIVERGING = "RdBu_r"
_AS_IMAGE, _DEGREES = "image units", "degrees"
_MOST_GAIN, _MOST_TURN = 30, 90  # Degrees, at the ends of their colour bars.
_MOST_SIGMAS = 4
_FLOORS = 25  # The values that a colour bar may begin at. With few, it seldom changes.


class Unavailable(Exception):
    """There is no such picture. The message says why, in a few words."""


class Subject(NamedTuple):
    """What a picture is drawn from. `field` says which normals are meant."""

    source: Source
    preview: InputPreview
    latest: ResultSnapshot | None = None
    earlier: ResultSnapshot | None = None
    field: Field = Field.REGULARISED
    first: ResultSnapshot | None = None

    @property
    def snapshot(self) -> ResultSnapshot:
        """The state of the run."""
        return _needed(self.latest, "press Run")

    @property
    def start(self) -> ResultSnapshot:
        """The image that the run began with."""
        return _needed(self.first, "press Run")

    @property
    def previous(self) -> ResultSnapshot:
        """The end of the run before."""
        return _needed(self.earlier, "run again first")

    @property
    def span(self) -> float:
        """The range of the image's intensities."""
        return float(np.ptp(self.preview.limits))

    def made(self, value: Any) -> Any:
        """Return a map, if the run's method has made it."""
        result = self.snapshot.result
        is_stored = result.history or not result.params
        return _needed(
            value, f"{method_label(result.method)} has none" if is_stored else "not stored"
        )


@dataclass(frozen=True)
class Content:
    """One thing that a pane can show.

    Attributes
    ----------
    draw
        Returns its picture, or raises `Unavailable`. A picture with no label takes its name.
    of_input, in_kspace
        Whether it needs no run; and whether its axes are frequencies, so that it has no arrows.
    of_start
        Whether it shows the start of the run, and not the step in view.
    has_arrows, field
        Whether its arrows are on at first; and the normals that it is about, if not the user's.
    is_profiled
        Whether it is a map in the image's units, and so is plotted along the profile's line.
    """

    draw: Callable[[Subject], Picture]
    of_input: bool = False
    in_kspace: bool = False
    of_start: bool = False
    has_arrows: bool = False
    field: Field | None = None
    is_profiled: bool = False


def draw(name: str, subject: Subject) -> Picture:
    """Return the picture of a content."""
    content = CONTENTS[name]
    picture = content.draw(subject)
    return replace(picture, label=picture.label or name, in_kspace=content.in_kspace)


def _reference(of: Subject) -> Picture:
    truth = _needed(of.preview.truth, _NO_REFERENCE)
    return _intensities(of, truth, normals=of.preview.true_normals)


def _zero_filled(of: Subject) -> Picture:
    preview = of.preview
    label = scored_label(zero_filled_name(preview.measurement), preview.zero_filled_snr)
    return _intensities(of, preview.zero_filled, label, normals=preview.zero_filled_normals)


def _kspace(of: Subject) -> Picture:
    preview, measurement = of.preview, of.preview.measurement
    if measurement.psf is not None:
        raise Unavailable("the task samples no k-space")
    if preview.is_across:
        raise Unavailable("it lies in the plane of the slices")
    label = f"k-space (log10)  {measurement.ratio:.1%} sampled"
    mask = preview.mask if preview.paths is None else None
    return _map(*preview.log_kspace, "gray", label, mask=mask, paths=preview.paths)


def _guide(of: Subject) -> Picture:
    guide = _needed(of.preview.guide, "there is none")
    return _map(guide, limits_of(guide), "gray", units="the guide's units")


def _result(of: Subject) -> Picture:
    snapshot = of.snapshot
    image = snapshot.image if snapshot.colour is None else snapshot.colour
    label = method_label(snapshot.result.method)
    return replace(_intensities(of, image, label), levels_of=snapshot.image)


def _error(of: Subject) -> Picture:
    return _map(
        _needed(of.snapshot.error, _NO_REFERENCE),
        (0, _ERROR_RANGE * of.span),
        "inferno",
        units=_AS_IMAGE,
    )


def _expected_error(of: Subject) -> Picture:
    size = _needed(of.snapshot.result.expected_error, _UNCHECKED)
    # The error's usual range suits a poor result, and would leave a good one's estimate black.
    reach = of.snapshot.remember("expected reach", lambda: _reach(size, of.span))
    return _map(size, (0, reach), "inferno", "expected error (estimate)", units=_AS_IMAGE)


def _true_error(of: Subject) -> Picture:
    """Return the error in the colours of its estimate, so that the two can be compared."""
    error = _error(of)
    if of.snapshot.result.expected_error is None:
        return error
    return replace(error, limits=_expected_error(of).limits)


def _measured_part(of: Subject) -> Picture:
    return _intensities(of, _needed(of.snapshot.result.measured_part, _UNCHECKED))


def _inferred_part(of: Subject) -> Picture:
    part = _needed(of.snapshot.result.inferred_part, _UNCHECKED)
    return _signed(part, _usual_reach(of))


def _probe(of: Subject) -> Picture:
    result = of.snapshot.result
    response, spot = _needed(result.probe_response, _UNCHECKED), _needed(result.spot, _UNCHECKED)
    reach = float(f"{abs(spot.height):.2g}")
    return _signed(response, reach, f"probe  {spot.recovered:.0%} survived")


def _with_probe(of: Subject) -> Picture:
    response = _needed(of.snapshot.result.probe_response, _UNCHECKED)
    return _intensities(of, of.snapshot.remember("probed", lambda: of.snapshot.image + response))


def _change(of: Subject) -> Picture:
    return _signed(of.snapshot.change, _usual_reach(of))


def _residual(of: Subject) -> Picture:
    if of.preview.is_across:
        raise Unavailable("it lies in the plane of the slices")
    size, share = _needed(of.snapshot.residual, "press Run to see it")
    reach = of.snapshot.remember("residual", lambda: _reach(size[size > 0], of.span))
    return _map(
        size, (0, reach), "inferno", f"k-space residual  {100 * share:.2g} %", units=_AS_IMAGE
    )


def _removed(of: Subject) -> Picture:
    removed = of.snapshot.remember("removed", lambda: -of.snapshot.change)
    reach = of.snapshot.remember("removed reach", lambda: _reach(removed, of.span))
    return _signed(removed, reach)


def _noise_residual(of: Subject) -> Picture:
    if of.preview.measurement.pixels is None:
        raise Unavailable("the input is k-space")
    size = _needed(of.snapshot.noise_residual, "the volume was solved in blocks")
    known = size[np.abs(size) > 0]  # Bad pixels are NaN, and those around a region are zero.
    spread = float(np.sum(known**2) / max(known.size, 1)) ** 0.5
    label = f"residual / noise  rms {spread:.2f}"
    return _map(size, (-_MOST_SIGMAS, _MOST_SIGMAS), _DIVERGING, label, units="σ")


def _previous(of: Subject) -> Picture:
    label = scored_label(f"previous: {method_label(of.previous.result.method)}", of.previous.snr)
    return _intensities(of, of.previous.image, label)


def _difference(of: Subject) -> Picture:
    difference = of.snapshot.remember("difference", lambda: of.snapshot.image - of.previous.image)
    reach = of.snapshot.remember("reach", lambda: _reach(difference, of.span))
    return _signed(difference, reach, "this run − previous")


def _normals(of: Subject) -> Picture:
    snapshot, name = of.snapshot, of.snapshot.name_of(of.field)
    of.made(snapshot.normals(of.field))
    error = snapshot.angle_error(of.field)
    return _intensities(
        of, snapshot.image, name if error is None else f"{name}  {error[1]:.1f}° off"
    )


def _angle_error(of: Subject) -> Picture:
    angles, mean = _needed(of.snapshot.angle_error(of.field), _NO_REFERENCE)
    name = of.snapshot.name_of(of.field).removesuffix(" normals")
    return _map(angles, (0, 180), "magma", f"angle: {name} to true  {mean:.1f}°", units=_DEGREES)


def _improvement(of: Subject) -> Picture:
    after, mean = _needed(of.snapshot.angle_error(of.field), _NO_REFERENCE)
    before, first_mean = _needed(of.start.angle_error(Field.OWN), _NO_REFERENCE)
    truth = _needed(of.preview.true_normals, _NO_REFERENCE)
    gain = of.snapshot.remember(
        ("gain", of.field, of.start), lambda: local_mean(before - after, truth)
    )
    label = f"angle improved (blue)  {first_mean - mean:+.1f}°"
    return _map(gain, (-_MOST_GAIN, _MOST_GAIN), "RdBu", label, units=_DEGREES)


def _turn(of: Subject) -> Picture:
    def measure() -> tuple[Array, float]:
        angles = angle_turned(of.made(of.snapshot.normals(of.field)), _start_normals(of))
        return np.nan_to_num(angles), mean_angle(angles)

    angles, mean = of.snapshot.remember(("turn", of.field, of.start), measure)
    return _map(
        angles, (0, _MOST_TURN), "magma", f"angle turned from start  {mean:.1f}°", units=_DEGREES
    )


def _over_start(of: Subject) -> Picture:
    names = of.start.name_of(Field.OWN), of.snapshot.name_of(of.field)
    overlay = Overlay(_start_normals(of), START_COLOUR, *names)
    return _intensities(of, of.snapshot.image, "start (blue), result (orange)", overlay=overlay)


def _over_truth(of: Subject) -> Picture:
    names = of.snapshot.name_of(Field.TRUE), of.snapshot.name_of(of.field)
    overlay = Overlay(_needed(of.preview.true_normals, _NO_REFERENCE), TRUE_COLOUR, *names)
    return _intensities(of, of.snapshot.image, "true (green), result (orange)", overlay=overlay)


def _start_normals(of: Subject) -> Array:
    return of.made(of.start.normals(Field.OWN))


def _flow(of: Subject) -> Picture:
    snapshot, limits, matrix = of.snapshot, of.preview.limits, of.source.screen_matrix
    image = _needed(of.preview.truth, _NO_REFERENCE) if of.field is Field.TRUE else snapshot.image
    make = partial(flow_picture, of.made(snapshot.normals(of.field)), image, limits, matrix)
    streaks = snapshot.remember(("flow", of.field, matrix.tobytes()), make)
    label = f"flow: {snapshot.name_of(of.field)}"
    return Picture(label=label, image=streaks, limits=(0, 255), is_flow=True)


def _orientation(of: Subject) -> Picture:
    normals, matrix = of.made(of.snapshot.normals(of.field)), of.source.screen_matrix
    hues = of.snapshot.remember((of.field, matrix.tobytes()), lambda: orientation(normals, matrix))
    label = f"orientation of {of.snapshot.name_of(of.field)}"
    return Picture(label=label, image=hues, limits=(0, 255), has_hues=True)


def _phase(of: Subject) -> Picture:
    return _map(
        _needed(of.snapshot.phase, "the image is real"),
        (-np.pi, np.pi),
        "twilight",
        units="radians",
    )


def _coil_maps(of: Subject) -> Picture:
    maps = _needed(of.snapshot.coil_maps, "none were used")
    return _map(maps, limits_of(maps), "viridis")


def _declared(name: str, of: Subject) -> Picture:
    """Draw a map of `Result` as it is declared. Vectors are arrows on the image."""
    declared, values = MAPS[name], of.made(getattr(of.snapshot.result, name))
    label = declared.label + f" ({declared.units})" * bool(declared.units)
    if declared.is_vector:
        return _intensities(of, of.snapshot.image, label, normals=values)
    if declared.limits is None:
        return _intensities(of, values, label)
    low, high = declared.limits
    if low >= 0:  # The colours are spent on the part of the range that the values reach.
        floors = np.linspace(low, high, _FLOORS, endpoint=False)
        low = floors[floors <= np.percentile(values[::2, ::2], 1)].max(initial=low)
    return _map(values, (float(low), high), declared.colormap, label)


def declared_contents() -> dict[str, Content]:
    """Return a content for each map of a method, but for the image and each `Field`."""
    return {
        each.label: Content(partial(_declared, name), has_arrows=each.is_vector)
        for name, each in MAPS.items()
        if name not in ("image", "normals", "raw_normals", "guiding_normals")
        and not each.is_a_check
    }


CONTENTS = {
    "reference": Content(_reference, of_input=True),
    "zero-filled": Content(_zero_filled, of_input=True),
    "guide": Content(_guide, of_input=True),
    "result": Content(_result),
    "error": Content(_error, is_profiled=True),
    "expected error": Content(_expected_error),
    "true error": Content(_true_error, is_profiled=True),
    "measured part": Content(_measured_part),
    "inferred part": Content(_inferred_part, is_profiled=True),
    "probe": Content(_probe, is_profiled=True),
    "result with the probe": Content(_with_probe),
    "what the method changed": Content(_change, is_profiled=True),
    "what was removed": Content(_removed, is_profiled=True),
    "residual in noise units": Content(_noise_residual),
    "k-space residual": Content(_residual, in_kspace=True),
    "k-space and mask": Content(_kspace, of_input=True, in_kspace=True),
    "previous run": Content(_previous),
    "difference from previous run": Content(_difference, is_profiled=True),
    "start's normals": Content(_normals, of_start=True, has_arrows=True, field=Field.OWN),
    "result's normals": Content(_normals, has_arrows=True),
    "raw normals": Content(_normals, has_arrows=True, field=Field.RAW),
    "regularised normals": Content(_normals, has_arrows=True, field=Field.REGULARISED),
    "true normals": Content(_reference, of_input=True, has_arrows=True, field=Field.TRUE),
    "angle to true normals": Content(_angle_error),
    "angle improved": Content(_improvement),
    "angle turned": Content(_turn),
    "start's and result's normals": Content(_over_start, has_arrows=True),
    "true and result's normals": Content(_over_truth, has_arrows=True),
    "start's flow": Content(_flow, of_start=True, field=Field.OWN),
    "result's flow": Content(_flow),
    # It is the same at every step, so it is kept with the start.
    "true flow": Content(_flow, of_start=True, field=Field.TRUE),
    "orientation": Content(_orientation),
    **declared_contents(),
    "phase": Content(_phase),
    "coil maps": Content(_coil_maps),
}


def _intensities(of: Subject, image: Array, label: str = "", **more: Any) -> Picture:
    look = of.source.appearance
    more |= {"limits": look.limits or of.preview.limits, "colormap": look.colormap}
    return Picture(label=label, image=image, levels_of=image, **more)


def _map(image: Array, limits: Limits, colormap: str, label: str = "", **more: Any) -> Picture:
    return Picture(label=label, image=image, limits=limits, colormap=colormap, is_map=True, **more)


def _signed(difference: Array, reach: float, label: str = "") -> Picture:
    return _map(difference, (-reach, reach), _DIVERGING, label, units=_AS_IMAGE)


def _usual_reach(of: Subject) -> float:
    return round_down(1.5 * _ERROR_RANGE * of.span)  # Round, or the colour bar gets no ticks.


def _needed(value: T | None, reason: str) -> T:
    if value is None:
        raise Unavailable(reason)
    return value


def _reach(values: Array, span: float) -> float:
    """Return a round limit that few values exceed, so that the colour bar seldom changes."""
    values = values[np.isfinite(values)]
    largest = float(np.percentile(np.abs(values), 99.5)) if values.size else 0.0
    return round_down(2 * max(largest, 1e-7 * span))
