"""The parameters that several methods share. Intensities are shares of the image's range."""

from ..solvers.patches import ADJACENT, LARGEST_SEARCH
from .parameters import Parameter

ALPHA = Parameter(
    "alpha",
    None,
    "How closely the result must fit the measured data. Raising it keeps more detail, and more "
    "noise; lowering it gives a smoother image. By default it is worked out from the noise level.",
    low=0.1,
    high=1e6,
    log=True,
    stride=2,
)
GAMMA = Parameter(
    "gamma",
    0.8,
    "How strongly the image follows the smoothed normals, which are the directions at right "
    "angles to its contours. Raising it makes edges and lines follow them more firmly. At 0 their "
    "directions play no part.",
    stride=0.2,
)
MU = Parameter(
    "mu",
    2.0,
    "How little the normals (the directions at right angles to the image's contours) are "
    "smoothed. Raising it keeps them closer to the image's own, which preserves corners and fine "
    "detail but removes fewer artefacts.",
    low=0.01,
    high=1000.0,
    log=True,
    stride=2.5,
)
FLOOR = Parameter(
    "floor",
    0.05,
    "The smallest step between adjacent pixels that counts fully as an edge, as a share of the "
    "image's range. Raising it stops faint ripples from counting as edges, but may smooth faint "
    "detail away.",
    low=1e-6,
    log=True,
    stride=2,
)
EDGE_SCALE = Parameter(
    "edge_scale",
    100.0,
    "How steep the image must be at a pixel for that to count as an edge, where less is smoothed. "
    "The unit is the spread (robust standard deviation) of the steepness over the image. Raising "
    "it counts fewer pixels as edges.",
    low=0.1,
    high=1000.0,
    log=True,
    advanced=True,
)
STEPS = Parameter(
    "steps",
    5,
    "The number of outer steps, in each of which the method uses its latest image to work out a "
    "better one. Raising it refines the result further, and takes longer. Where 'rounds' applies, "
    "the steps only share the rounds out, and the time stays the same.",
    low=1,
    high=100,
    advanced=True,
)
ITERATIONS = Parameter(
    "iterations",
    40,
    "The most iterations that the solver may take each time it solves for the image. Raising it "
    "takes longer, and helps if the result has not converged (was still changing at the end).",
    low=1,
    high=100_000,
    log=True,
    advanced=True,
)
TOLERANCE = Parameter(
    "tolerance",
    1e-4,
    "The solver stops, and has converged, once an iteration changes the image by less than this "
    "share of its range (root mean square). Raising it stops sooner, with a less exact result.",
    low=1e-9,
    high=0.1,
    log=True,
    advanced=True,
)
PENALTY = Parameter(
    "penalty",
    20.0,
    "Sets the size of the solver's steps, and so how fast it converges, but not the image that it "
    "converges to. Raising it takes shorter steps, which remove large errors more slowly and the "
    "last small ones faster.",
    low=0.1,
    high=10_000.0,
    log=True,
    advanced=True,
)

START = Parameter(
    "start",
    "tv",
    "The image in which similar patches (small squares of pixels) are first looked for. 'tv' is a "
    "total variation reconstruction, which has few artefacts but loses fine texture. "
    "'zero-filled' is the unprocessed image, which keeps both.",
    choices=("tv", "zero-filled"),
    advanced=True,
)
SEARCH_RADIUS = Parameter(
    "search_radius",
    7,
    "How far, in pixels, to search around each pixel for others whose patch (the small square "
    "around them) looks alike. Raising it finds better matches; doubling it makes the search four "
    "times as long.",
    low=1,
    high=LARGEST_SEARCH,
)
PATCH_RADIUS = Parameter(
    "patch_radius",
    3,
    "The size of the patches (small squares of pixels) that are compared to find similar pixels: "
    "a radius of 3 means 7 by 7. Raising it matches larger structures, and is misled less by "
    "noise and artefacts.",
    low=0,
    high=10,
    stride=2,
)
NEIGHBOURS = Parameter(
    "neighbours",
    14,
    "How many similar pixels each pixel is linked to and smoothed with, counting the 4 adjacent "
    "ones. Raising it draws on more of the image, and takes more time and memory.",
    low=ADJACENT,
    high=40,
)
BANDWIDTH = Parameter(
    "bandwidth",
    0.7,
    "Each pixel is smoothed with similar pixels, and less with those whose surroundings differ "
    "more. This is the difference at which their weight fades, relative to that of the pixel's "
    "median match. Raising it weighs good and poor matches more evenly.",
    high=10.0,
    advanced=True,
)
LEAST_BANDWIDTH = Parameter(
    "least_bandwidth",
    0.03,
    "Two pixels whose surroundings differ by less than this share of the image's range always "
    "count as similar, and are smoothed together. Raising it smooths more across faint edges.",
    low=1e-4,
    log=True,
    advanced=True,
)

GROUP_PARAMETERS = (
    Parameter(
        "threshold",
        0.0045,
        "Similar patches (small squares of pixels) are grouped, and detail fainter than this "
        "share of the image's range is removed from each group. Raising it smooths more. Noisy "
        "data uses a higher level by itself, and an image with little fine detail a lower one.",
        low=1e-4,
        high=0.2,
        log=True,
        stride=2,
    ),
    Parameter(
        "group_patch",
        4,
        "The width in pixels of the patches (small squares of the image) that are grouped by "
        "likeness and cleaned together. Some rounds use up to twice this width. Raising it suits "
        "coarser texture, and takes longer.",
        low=2,
        high=8,
        advanced=True,
        stride=1,
    ),
    Parameter(
        "group_size",
        24,
        "How many similar patches (small squares of the image) are cleaned together as a group. "
        "Some rounds use up to twice as many. Raising it suits texture that repeats often, and "
        "takes longer.",
        low=4,
        high=64,
        advanced=True,
    ),
    Parameter(
        "group_radius",
        15,
        "How far, in pixels, to search for the similar patches (small squares of the image) that "
        "are cleaned together as a group. Raising it finds better matches, and takes longer.",
        low=2,
        high=15,
        advanced=True,
    ),
    Parameter(
        "rounds",
        None,
        "How many times groups of similar patches (small squares of the image) are cleaned and "
        "the image is fitted to the data again. By default 40 to 72, or 4 to denoise. Raising it "
        "fills wide gaps in k-space better, and takes longer.",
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
        "How closely to follow the guide, an optional second image of the same scene. Raising it "
        "follows the guide's edges more closely; 0 ignores the guide. By default several weights "
        "are tried, and the one with the least estimated error is used.",
        high=8.0,
    ),
    Parameter(
        "guide_shift",
        4,
        "The most pixels by which the guide (an optional second image of the same scene) may be "
        "shifted to line up with the image. Raising it allows for more motion between the two; 0 "
        "leaves the guide where it is. Rotation is not corrected.",
        low=0,
        high=20,
        advanced=True,
    ),
)
