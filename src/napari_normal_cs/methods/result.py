"""What a method returns, at the end or on the way."""

from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np

from ..acquisition.arrays import Array, Floats, Sizes, centre_window, describe
from ..acquisition.measurement import Measurement
from ..solvers.graph import Graph
from ..solvers.groups import Groups
from .maps import Map, declare_map
from .parameters import Params

_VECTORS = {"colormap": "twilight_shifted", "limits": (-1, 1), "is_vector": True}


class Record(NamedTuple):
    """One check of the solver's progress, as listed in a result's `history`."""

    step: int
    """The outer step; 0 is the start."""
    iteration: int
    """Iterations on the image so far, over all steps."""
    residual: float
    """The last iteration's root-mean-square change, as a share of the image's range."""


class Spot(NamedTuple):
    """A spot that `probe` added to the scene."""

    place: tuple[int, ...]
    """Its centre: a row and a column, after the slice if several were solved together."""
    radius: float
    """In pixels."""
    contrast: float
    """As a share of the image's range."""
    height: float
    """That contrast in the image's units."""
    recovered: float
    """The share of its contrast that survived."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """A reconstructed image, with the maps that its method made and the settings that it used.

    A map that the method does not make is None. A result never changes once it is returned.

    Normals are the directions at right angles to the image's contours (its level sets). They are
    forward differences that point toward brighter values, are at most 1 long, and are short where
    the image is flat.

    Attributes
    ----------
    image
        ``(H, W)``, in the units of the input; complex for measured data. Slices that were solved
        together are ``(N, H, W)``, here and in the maps below.
    normals
        ``(2, H, W)`` row and column components. For ``normal`` they are the smoothed normals that
        the image was fitted to. For ``nltv``, ``low-rank`` and ``nl-normal`` they are the image's
        own. A complex image has the normals of its magnitude. A series has ``(2, N, H, W)``. A
        volume has ``(3, N, H, W)``: directions in space, along z, y and x.
    raw_normals
        For ``normal`` and ``nl-normal``: those of the image at the start of the latest step, before
        they were smoothed.
    guiding_normals
        For ``nl-normal``: the smoothed normals that the latest step fitted the image to. They are
        taken from the links between adjacent pixels, so the last row has no row component, and the
        last column no column component.
    edge_weights
        ``(H, W)``, where the method saw edges: from ½ where the image is flat to 0 on an edge.
    divergence
        ``(H, W)``, for ``nl-normal``: the divergence of its smoothed normals, which measures how
        the contours curve.
    coherence
        ``(H, W)``, for the ``orientation`` regulariser: 1 where the level sets around a pixel run
        one way, and 0 where they run all ways or the image is flat.
    disagreement
        ``(H, W)``, with a guide: 0 where its normals are the image's, and 1 where they cross or
        only one of the two has an edge. A feature that only one of them has shows here.
    expected_error, estimated_snr
        From `estimate_error`: each pixel's likely error, and the SNR in decibels that follows.
    measured_part, inferred_part
        From `split_measured`: what the samples determine of the image, and the rest.
    probe_response, spot
        From `probe`: what a spot that was added to the scene became, and that spot's `place`,
        `radius`, `contrast`, `height` and the share that was `recovered`.
    graph, groups
        The last links between similar pixels, and the last groups of similar patches. Read them
        with `neighbours` and `group`. A volume's are not saved to files.
    method, params, joint
        What really ran, with the values that were worked out from the data written out.
        ``reconstruct(measurement, method, joint=joint, **params)`` gives this result again.
    history
        The checks of progress so far. Each has the outer `step`, the count of `iteration` and the
        `residual`, which is the last change of the image as a share of its range.
    converged
        Whether the solver last stopped because it met `tolerance`, and not at `iterations`.
        Low rank follows a fixed schedule, and counts as converged at its end.
    progress
        The share of the work that is done. It is 1 only in the final result.
    measurement
        What was reconstructed.
    noise_std
        The noise level that the run assumed: that of `measurement`, or else its estimate.
    notes
        Sentences on what was assumed or changed on the way. They are worth reading.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> image = ncs.load_image("sample:phantom")[::4, ::4]
    >>> measurement = ncs.simulate(image, ncs.make_mask("radial", image.shape, 0.4))
    >>> result = ncs.reconstruct(measurement, "normal", iterations=10)
    >>> result.image.shape, result.normals.shape, result.params["iterations"]
    ((32, 32), (2, 32, 32), 10)
    """

    image: Array = field(metadata={"map": Map("result", in_stacks=True)})
    normals: Floats | None = declare_map("normals", **_VECTORS, in_stacks=True)
    raw_normals: Floats | None = declare_map("raw normals", **_VECTORS)
    guiding_normals: Floats | None = declare_map("guiding normals", **_VECTORS)
    edge_weights: Floats | None = declare_map(
        "edge weights", "", "gist_heat_r", (0, 0.5), in_stacks=True
    )
    divergence: Floats | None = declare_map("divergence", "1/pixel", "RdBu_r", (-3, 3))
    coherence: Floats | None = declare_map("coherence", "", "viridis", (0, 1))
    disagreement: Floats | None = declare_map("disagreement with the guide", "", "inferno", (0, 1))
    expected_error: Floats | None = declare_map("expected error", "", "inferno", is_a_check=True)
    measured_part: Floats | None = declare_map("measured part", is_a_check=True)
    inferred_part: Floats | None = declare_map("inferred part", "", "RdBu_r", is_a_check=True)
    probe_response: Floats | None = declare_map("probe", "", "RdBu_r", is_a_check=True)
    estimated_snr: float | None = None
    spot: Spot | None = None
    graph: Graph | None = None
    groups: Groups | None = None
    method: str
    params: Params
    joint: str | None = None
    history: tuple[Record, ...] = ()
    converged: bool = False
    progress: float = 1.0
    measurement: Measurement
    noise_std: float | None = None
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        iterations = self.history[-1].iteration if self.history else 0
        return f"<Result {self.method}, {describe(self.image.shape)}, {iterations} iterations>"

    def group(self, row: int, column: int, *, depth: int = 0) -> Array:
        """Return the similar patches that ``low-rank`` or ``nl-normal`` grouped at a pixel.

        Parameters
        ----------
        row, column, depth
            The pixel and, in a volume, its slice. The frames of a series share their groups.

        Returns
        -------
        numpy.ndarray
            The ``(n, 2)`` middles of the patches, best match first; ``(n, 3)`` in a volume. They
            are ``groups.layout.size`` pixels wide. Some may lie in the image's mirrored margin.

        Examples
        --------
        >>> import napari_normal_cs as ncs
        >>> measurement = ncs.observe(ncs.load_image("sample:phantom")[::4, ::4])
        >>> ncs.reconstruct(measurement, "low-rank", rounds=1).group(16, 16).shape[1]
        2
        """
        if self.groups is None:
            raise ValueError("This result has no groups of patches: use low-rank or nl-normal.")
        pixel, corner = self._locate((depth, row, column), self.groups.layout.shape)
        return self.groups.nearest(*pixel + corner) - corner

    def neighbours(self, row: int, column: int, *, depth: int = 0) -> tuple[Array, Floats]:
        """Return the similar pixels that ``nltv`` or ``nl-normal`` linked a pixel to.

        Parameters
        ----------
        row, column, depth
            The pixel and, in a volume, its slice. The frames of a series share their graph.

        Returns
        -------
        pixels, weights
            ``(n, 2)`` rows and columns, or ``(n, 3)`` in a volume, and the weight of each link.

        Examples
        --------
        >>> import napari_normal_cs as ncs
        >>> measurement = ncs.observe(ncs.load_image("sample:phantom")[::4, ::4])
        >>> pixels, weights = ncs.reconstruct(measurement, "nltv", iterations=2).neighbours(16, 16)
        >>> pixels.shape == (len(weights), 2), bool(weights.min() > 0)
        (True, True)
        """
        if (graph := self.graph) is None:
            raise ValueError("This result has no patch graph: use nltv or nl-normal.")
        pixel, corner = self._locate((depth, row, column), graph.shape)
        *line, across = pixel + corner
        at = np.s_[np.ravel_multi_index(line, graph.shape[:-1]), :, across]
        pixels = np.column_stack(np.unravel_index(graph.links[at], graph.shape))
        weights = graph.roots[at] ** 2
        return pixels[weights > 0] - corner, weights[weights > 0]

    def _locate(self, voxel: Sizes, field_of_view: Sizes) -> tuple[Array, Array]:
        """Check a pixel. Return it, and where the image lies in the solver's field of view."""
        pixel, shape = (each[-len(field_of_view) :] for each in (voxel, self.image.shape))
        if not all(0 <= at < size for at, size in zip(pixel, shape, strict=True)):
            raise ValueError(f"{pixel} is outside the {describe(self.image.shape)} image.")
        return np.array(pixel), np.array([at.start for at in centre_window(field_of_view, shape)])


MAPS: dict[str, Map] = {each.name: each.metadata["map"] for each in fields(Result) if each.metadata}
