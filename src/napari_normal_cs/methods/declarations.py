"""The parameters that several methods share. Intensities are shares of the image's range."""

from ..solvers.patches import ADJACENT, LARGEST_SEARCH
from .parameters import Parameter

ALPHA = Parameter(
    "alpha",
    None,
    "Weight of the data. Raising it fits the samples more closely, noise included. "
    "By default it follows the noise level.",
    low=0.1,
    high=1e6,
    log=True,
    stride=2,
)
GAMMA = Parameter(
    "gamma",
    0.8,
    "Weight of the normals. Raising it aligns the image with them more firmly; 0 ignores them.",
    stride=0.2,
)
MU = Parameter(
    "mu",
    2.0,
    "Fidelity of the normals. Raising it keeps them closer to the raw ones, and so less smooth.",
    low=0.01,
    high=1000.0,
    log=True,
    stride=2.5,
)
FLOOR = Parameter(
    "floor",
    0.05,
    "Gradient, as a share of the image's range, below which normals shrink. Raising it stops "
    "faint ripples from counting as edges.",
    low=1e-6,
    log=True,
    stride=2,
)
EDGE_SCALE = Parameter(
    "edge_scale",
    100.0,
    "Edge threshold, in robust standard deviations of the gradient. Raising it counts fewer "
    "pixels as edges; the paper has 1.",
    low=0.1,
    high=1000.0,
    log=True,
    advanced=True,
)
STEPS = Parameter(
    "steps",
    5,
    "Outer steps. Raising it refines the estimate more often, and takes longer.",
    low=1,
    high=100,
    advanced=True,
)
ITERATIONS = Parameter(
    "iterations",
    40,
    "Most iterations of each convex solve. Raising it lets slow problems converge.",
    low=1,
    high=100_000,
    log=True,
    advanced=True,
)
TOLERANCE = Parameter(
    "tolerance",
    1e-4,
    "A solve has converged when an iteration changes the image by less than this share of its "
    "range (root mean square). Raising it stops sooner.",
    low=1e-9,
    high=0.1,
    log=True,
    advanced=True,
)
PENALTY = Parameter(
    "penalty",
    20.0,
    "The solver's penalty r, which sets its pace but not its minimiser. Raising it takes "
    "shorter steps: slower on large errors, faster on the last small ones.",
    low=0.1,
    high=10_000.0,
    log=True,
    advanced=True,
)

START = Parameter(
    "start",
    "tv",
    "The image that the first graph is built on. TV is the paper's choice; zero-filling keeps "
    "textures that TV erases.",
    choices=("tv", "zero-filled"),
    advanced=True,
)
SEARCH_RADIUS = Parameter(
    "search_radius",
    7,
    "Pixels to search on each side for similar patches. Raising it finds better matches, in a "
    "time that grows with its square.",
    low=1,
    high=LARGEST_SEARCH,
)
PATCH_RADIUS = Parameter(
    "patch_radius",
    3,
    "Pixels on each side of a patch's centre. Raising it matches larger structures, and resists "
    "noise and aliasing.",
    low=0,
    high=10,
    stride=2,
)
NEIGHBOURS = Parameter(
    "neighbours",
    14,
    "Links from each pixel, the 4 adjacent ones included. Raising it borrows from more patches, "
    "for more time and memory.",
    low=ADJACENT,
    high=40,
)
BANDWIDTH = Parameter(
    "bandwidth",
    0.7,
    "Patch difference at which a link fades, relative to each pixel's median match. Raising it "
    "weighs the neighbours more evenly.",
    high=10.0,
    advanced=True,
)
LEAST_BANDWIDTH = Parameter(
    "least_bandwidth",
    0.03,
    "Patch difference, as a share of the image's range, that never fades a link. Raising it "
    "smooths more across faint edges.",
    low=1e-4,
    log=True,
    advanced=True,
)

GROUP_PARAMETERS = (
    Parameter(
        "threshold",
        0.0045,
        "The faintest detail that groups keep at the end, as a share of the image's range, unless "
        "the noise is larger. A soft image's samples lower it. Raising it smooths more.",
        low=1e-4,
        high=0.2,
        log=True,
        stride=2,
    ),
    Parameter(
        "group_patch",
        4,
        "Width of grouped patches at the end; they begin larger. Raising it suits coarse texture.",
        low=2,
        high=8,
        advanced=True,
        stride=1,
    ),
    Parameter(
        "group_size",
        24,
        "Patches in a group at the end; groups begin larger. Raising it suits repeated texture.",
        low=4,
        high=64,
        advanced=True,
    ),
    Parameter(
        "group_radius",
        15,
        "Pixels to search on each side for a group's patches. Raising it finds better matches.",
        low=2,
        high=15,
        advanced=True,
    ),
    Parameter(
        "rounds",
        None,
        "Shrinkages, shared among the outer steps: by default 40 to 72, or 4 to denoise. "
        "Raising it fills wide gaps in k-space better, and takes longer.",
        low=1,
        high=500,
        log=True,
        advanced=True,
    ),
)

GUIDE_PARAMETERS = (
    Parameter(
        "guide_weight",
        None,
        "Weight of the guide, if there is one. Raising it follows the guide's edges more closely; "
        "0 sets it aside. By default it is chosen on held-out samples.",
        high=8.0,
    ),
    Parameter(
        "guide_shift",
        4,
        "The most pixels that the guide may be moved by, to line up with the image. Raising it "
        "allows for more motion between the two; 0 leaves the guide where it is.",
        low=0,
        high=20,
        advanced=True,
    ),
)
