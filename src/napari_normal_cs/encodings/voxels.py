"""The shape of a volume's voxels."""

from .. import defaults
from ..acquisition.problem import Unknown
from ..solvers.gradient import AxisWeights

_AS_CUBES = (
    "The step between slices is not known, so it is taken to equal the pixel size. If it does "
    "not, give the voxel size."
)


def axis_weights(image: Unknown) -> AxisWeights:
    """Return the finest spacing over that of each axis: z, y and x.

    Differences are multiplied by these weights, which makes a volume's normals directions in space.
    """
    plane = image.spacing or (1.0, 1.0)
    spacing = image.slice_spacing or min(plane), *plane
    return tuple(min(spacing) / size for size in spacing)


def alpha_gain(axes: AxisWeights) -> float:
    """Return how much more the data weighs where a third axis adds to the total variation."""
    return float(1 + defaults.ALPHA.volume_gain * min(axes) ** 0.5) if len(axes) == 3 else 1.0


def voxel_notes(image: Unknown) -> tuple[str, ...]:
    """Return what `axis_weights` assumes."""
    return () if image.slice_spacing else (_AS_CUBES,)
