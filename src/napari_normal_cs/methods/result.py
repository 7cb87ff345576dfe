"""What a method returns, at the end or on the way."""

from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np

from ..acquisition.arrays import Array, Floats, centre_window, describe
from ..acquisition.measurement import Measurement
from ..solvers.graph import Graph
from ..solvers.groups import Groups
from .maps import Map, declare_map
from .parameters import Params

_VECTORS = {"colormap": "twilight_shifted", "limits": (-1, 1), "is_vector": True}


class Record(NamedTuple):
    """One check of a solve's progress."""

    step: int
    """The outer step; 0 is the start."""
    iteration: int
    """Iterations on the image so far, over all steps."""
    residual: float
    """The last iteration's root-mean-square change, as a share of the image's range."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """A reconstruction. Once it is handed out, nothing writes to it again.

    Attributes
    ----------
    image
        ``(H, W)``, in the units of the input; complex for measured data. Slices that were solved
        together are ``(N, H, W)``, here and in the maps below.
    normals
        ``(2, H, W)`` row and column components: regularised for ``normal``, and those of the
        image for the nonlocal methods. A complex image has the normals of its magnitude. A series
        has ``(2, N, H, W)``. A volume has ``(3, N, H, W)``: directions in space, along z, y and x.
    raw_normals
        For ``normal`` and ``nl-normal``: those of the image at the start of the latest step, before
        they were regularised.
    guiding_normals
        For ``nl-normal``: the regularised normals that the latest step fits the image to, brought
        from the graph into the plane. Like the others, they point uphill and are at most 1 long.
    edge_weights
        ``(H, W)``, from ½ where the image is flat to 0 on an edge.
    divergence
        ``(H, W)``, the regularised divergence of the nonlocal normals.
    graph, groups
        The last patch graph and the last groups of patches; see `neighbours` and `group`. A
        volume's are not kept.
    method, params, joint
        ``reconstruct(measurement, method, joint=joint, **params)`` gives this result again.
    history
        The checks of progress so far.
    converged
        Whether the latest convex solve met its tolerance before its limit of iterations.
        Low rank follows a fixed schedule, and counts as converged at its end.
    progress
        From 0 to 1, which only the final result has.
    measurement
        What was reconstructed.
    notes
        Sentences on what was assumed.
    """

    image: Array = field(metadata={"map": Map("result", in_stacks=True)})
    normals: Floats | None = declare_map("normals", **_VECTORS, in_stacks=True)
    raw_normals: Floats | None = declare_map("raw normals", **_VECTORS)
    guiding_normals: Floats | None = declare_map("guiding normals", **_VECTORS)
    edge_weights: Floats | None = declare_map(
        "edge weights", "", "gist_heat_r", (0, 0.5), in_stacks=True
    )
    divergence: Floats | None = declare_map("divergence", "1/pixel", "RdBu_r", (-3, 3))
    graph: Graph | None = None
    groups: Groups | None = None
    method: str
    params: Params
    joint: str | None = None
    history: tuple[Record, ...] = ()
    converged: bool = False
    progress: float = 1.0
    measurement: Measurement
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        iterations = self.history[-1].iteration if self.history else 0
        return f"<Result {self.method}, {describe(self.image.shape)}, {iterations} iterations>"

    def group(self, row: int, column: int) -> Array:
        """Return the ``(n, 2)`` middles of the patches in the group at a pixel, best match first.

        They are ``groups.layout.size`` pixels wide. Some may lie in the image's mirrored margin.
        """
        if self.groups is None:
            raise ValueError(
                "This result has no groups of patches: use low-rank or nl-normal, in 2-D."
            )
        corner = self._corner(row, column)
        return self.groups.nearest(row + corner[0], column + corner[1]) - corner

    def neighbours(self, row: int, column: int) -> tuple[Array, Floats]:
        """Return the ``(n, 2)`` pixels that a pixel borrows from, and their weights."""
        if self.graph is None:
            raise ValueError("This result has no patch graph: use nltv or nl-normal, in 2-D.")
        top, left = corner = self._corner(row, column)
        at = np.s_[row + top, :, column + left]
        pixels = np.column_stack(np.divmod(self.graph.links[at], self.measurement.shape[1]))
        weights = self.graph.roots[at] ** 2
        return pixels[weights > 0].astype(int) - corner, weights[weights > 0]

    def _corner(self, row: int, column: int) -> tuple[int, int]:
        """Check a pixel, and return where the image lies in the solver's field of view."""
        if not (0 <= row < self.image.shape[-2] and 0 <= column < self.image.shape[-1]):
            raise ValueError(
                f"({row}, {column}) is outside the {describe(self.image.shape)} image."
            )
        rows, columns = centre_window(self.measurement.shape, self.measurement.image_shape)
        return rows.start, columns.start


MAPS: dict[str, Map] = {each.name: each.metadata["map"] for each in fields(Result) if each.metadata}
