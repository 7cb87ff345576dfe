"""What the scores, the sets of panes and the pictures mean, for the tooltips that name them."""

import re

from ..model.view import Layout

TERMS = {
    "SNR": "SNR is the signal-to-noise ratio: the size of the reference (the true image) over the "
    "size of the error, in decibels. Each 6 dB halves the error, and 1 dB can be seen. In the "
    "status line, a number in brackets after it is the change since the previous run.",
    "PSNR": "PSNR is the peak SNR, which sets the error against the reference's range of "
    "intensities. Higher is better.",
    "SSIM": "SSIM is the structural similarity to the reference, judged by local brightness, "
    "contrast and pattern. It is 1 for a perfect match.",
    "held-out": "A held-out score needs no reference. Some samples are kept from the method, and "
    "the score says, in decibels, how well the result predicts them. Higher is better.",
    "normals": "A level set is a line of equal intensity, like a contour on a map. Its normals are "
    "the directions that point straight uphill from it.",
}

LAYOUTS = {
    Layout.OVERVIEW: "The input and the result, with the error. With no reference, it shows what "
    "the method changed and the residual instead.",
    Layout.NORMALS: "The normals at the start, in the result and in the reference, and where the "
    "angle to the true ones improved. With no reference, it shows how far they turned.",
    Layout.OVERLAY: "Two sets of normals in one pane: the result's in orange, over the start's in "
    "blue or the true ones in green.",
    Layout.FLOW: "Streaks that run along the level sets, which show all the normals at a glance.",
    Layout.TRUST: "The expected error, and which parts of the result were measured and inferred. "
    "Press Estimate error in the Trust tab to fill them.",
    Layout.PROBE: "The result with and without a faint test spot, and what became of the spot. "
    "Press Probe in the Trust tab to add one.",
    Layout.CHANGES: "The previous run, this run and their difference, to see where a change of "
    "settings acted.",
    Layout.SAMPLING: "The input and the result, beside k-space with the sampled points in amber.",
    Layout.COMPARISON: "Every method's result, from Compare in the Tuning tab.",
    Layout.CUSTOM: "The panes that you chose in the View tab.",
    Layout.OFF: "No panes. Your own layers and napari's grid come back, with the result as a plain "
    "layer on top.",
}

_START = (
    "The start is the image that the method began from, such as a TV reconstruction, or else the "
    "zero-filled image."
)
_MEAN_ANGLE = (
    "The label gives the mean angle to the true normals, over the pixels where the reference has a "
    "slope of at least 2.5 % of its range per pixel."
)
_FLOW = "Streaks that run along the level sets of the"

PICTURES = {
    "reference": "The true image, which results are scored against. A real scan has none, unless "
    "it is fully sampled and you give it a pattern in the Mask tab.",
    "zero-filled": "What the samples give with no method: zeros for the missing ones, and an "
    "inverse FFT. When denoising or deblurring, it is the noisy or blurred image.",
    "guide": "The guide image, resampled onto the input's pixels.",
    "result": "The reconstruction, named after its method.",
    "error": "How far the result is from the reference, at each pixel.",
    "expected error": "Each pixel's likely error, from Estimate error in the Trust tab. Typically "
    "9 in 10 true errors or more are less than twice this.",
    "true error": "The error, on the same colour scale as the expected error.",
    "measured part": "The part of the result that the samples determine. Any other image that fits "
    "them has this part too.",
    "inferred part": "The part of the result that the method supplied. A detail that shows only "
    "here rests on the method's assumptions.",
    "probe": "What became of the test spot that Probe added, and how much of its contrast "
    "survived.",
    "result with the probe": "The result as it would be if the test spot had really been there.",
    "what the method changed": "The result minus the zero-filled image.",
    "what was removed": "The noisy or blurred image minus the result.",
    "residual in noise units": "What the result leaves unexplained, divided by the noise level. It "
    "should look like noise, with a root mean square (rms) near 1. Structure in it means that "
    "detail was lost, so raise alpha.",
    "k-space residual": "How far the result is from each measured sample. It should look like "
    "noise.",
    "k-space and mask": "The image's Fourier transform, with the sampled points in amber. The "
    "middle holds coarse shapes, and the rim holds fine detail.",
    "previous run": "The result of the run before this one.",
    "difference from previous run": "This run's result minus the previous run's.",
    "start's normals": f"The normals before the method improved them. {_START}",
    "result's normals": f"The result's normals of the kind chosen under Normals. {_MEAN_ANGLE}",
    "raw normals": "The image's normals at the start of the latest step, before smoothing.",
    "regularised normals": "The smoothed normals, which the image was then fitted to.",
    "true normals": "The normals of the reference.",
    "angle to true normals": f"How far each normal is from the true one, in degrees. {_MEAN_ANGLE}",
    "angle improved": "Blue where the normals came closer to the true ones than they were at the "
    "start, and red where they moved away. It is averaged over a few pixels.",
    "angle turned": f"How far each normal turned from the start, in degrees. {_START}",
    "start's and result's normals": "The result's normals in orange, over the start's in blue.",
    "true and result's normals": "The result's normals in orange, over the true ones in green.",
    "start's flow": f"{_FLOW} start. {_START}",
    "result's flow": f"{_FLOW} result.",
    "true flow": f"{_FLOW} reference.",
    "orientation": "Each normal's direction as a hue. Directions run anticlockwise from the right, "
    "as on the colour wheel.",
    "edge weights": "An edge weight says how strongly the normals are smoothed at a pixel: from ½ "
    "where the image is flat to 0 on an edge, so that edges keep their direction.",
    "divergence": "How much the nonlocal normals spread out or converge at each pixel, which is "
    "the curvature of the level sets.",
    "coherence": "1 where the level sets around a pixel all run one way, and 0 where they run all "
    "ways or the image is flat. Only the orientation regulariser makes it.",
    "disagreement with the guide": "0 where the guide and the result have the same normals, and 1 "
    "where they cross or only one has an edge. Something that is new shows here.",
    "phase": "The phase of a complex result, in radians.",
    "coil maps": "How sensitive each receiver coil is at each pixel.",
}


def terms_in(text: str) -> list[str]:
    """Return the explanation of each of the `TERMS` that a text uses."""
    return [each for term, each in TERMS.items() if re.search(rf"\b{term}\b", text, re.IGNORECASE)]
