"""Numbers from the panes: at the pixel under the cursor, and along a line."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.ndimage import map_coordinates

from ...acquisition.arrays import Array
from ...figures.normals import WELL_DEFINED, direction, on_screen
from ...methods.result import MAPS
from .pictures import CONTENTS
from .screen import PaneView, shown_panes
from .snapshots import Field, zero_filled_name
from .state import State


@dataclass(frozen=True)
class Profile:
    """Intensities along a line, by pane. `distances` are from its start, in `unit`.

    `errors` has the expected error of each result that has one.
    """

    distances: Array
    unit: str
    values: dict[str, Array]
    errors: dict[str, Array]

    def rows(self) -> list[dict[str, float]]:
        """Return a table, with a row for each point."""
        columns = {f"distance ({self.unit})": self.distances} | self.values
        columns |= {f"expected error of {name}": each for name, each in self.errors.items()}
        return [
            dict(zip(columns, row, strict=True)) for row in np.transpose(list(columns.values()))
        ]


def pixel_at(state: State, point: Array) -> tuple[int, int] | None:
    """Return the input's pixel at a (row, column), or None if that is outside it."""
    row, column = np.floor(np.add(point, 0.5)).astype(int)
    rows, columns = state.source.shape if state.source else (0, 0)
    return (int(row), int(column)) if 0 <= row < rows and 0 <= column < columns else None


def read_pixel(state: State, pixel: tuple[int, int], under: PaneView | None) -> str:
    """Describe a pixel of the run, and of the normals, that the pane `under` the cursor has."""
    preview, source = state.measurement, state.source
    if preview is None or source is None or (under is not None and under.picture.in_kspace):
        return ""
    snapshot = (
        under.snapshot if under is not None and under.snapshot is not None else state.snapshot
    )
    images = {} if snapshot is None else {snapshot.start_name or "result": snapshot.image}
    if preview.truth is not None:
        images["reference"] = preview.truth
    images = images or {zero_filled_name(preview.measurement): preview.zero_filled}
    intensities = ", ".join(f"{name} {image[pixel]:.4g}" for name, image in images.items())
    values = []
    for name, declared in MAPS.items():
        plane = getattr(snapshot.result, name) if snapshot and name != "image" else None
        if plane is not None and not declared.is_vector:
            values.append(f"{declared.label} {plane[pixel]:.3g}")
    lines = [f"({pixel[0]}, {pixel[1]})   intensity: {intensities}"]
    if values:
        lines.append("   ".join(values))
    if snapshot is not None:
        field = snapshot.available(under.field if under else state.view.field)
        normals = snapshot.normals(field)
        assert normals is not None
        normal = on_screen(normals[:, *pixel], source.screen_matrix)
        name = snapshot.name_of(field).removesuffix("s")
        line = f"{name}: direction {direction(normal):.0f}°   length {np.hypot(*normal):.2f}"
        truth, error = preview.true_normals, snapshot.angle_error(field)
        if truth is not None and error is not None and field is not Field.TRUE:
            is_defined = np.hypot(*truth[:, *pixel]) >= WELL_DEFINED
            line += (
                f"   {error[0][pixel]:.0f}° off the true one"
                if is_defined
                else "   the reference is flat here"
            )
        lines.append(line)
    return "\n".join(lines)


def profile(state: State) -> Profile | None:
    """Return every image pane's values along the user's line, if there is one."""
    if state.view.line is None or (source := state.source) is None:
        return None
    start, end = np.array(state.view.line)
    shares = np.linspace(0, 1, max(round(2 * float(np.linalg.norm(end - start))), 1) + 1)
    points = start[:, None] + np.outer(end - start, shares)
    length = np.linalg.norm(source.plane.matrix @ (end - start) if source.unit else end - start)
    along = partial(map_coordinates, coordinates=points, output=float, order=1, mode="nearest")
    values: dict[str, Array] = {}
    errors: dict[str, Array] = {}
    for shown in shown_panes(state):
        picture = shown.picture
        if shown.has_intensities or (CONTENTS[shown.pane.content].is_profiled and picture.is_map):
            image = picture.image if picture.image.ndim == 2 else picture.image.mean(-1)
            name = picture.label.split("  ")[0]
            name += f" [{len(values) + 1}]" * (name in values)
            values[name] = along(image)
            result = shown.snapshot.result if shown.snapshot else None
            if shown.pane.content == "result" and result and result.expected_error is not None:
                errors[name] = along(result.expected_error)
    return Profile(length * shares, source.unit or "px", values, errors)
