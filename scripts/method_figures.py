"""Draw the figures of docs/method.md, from the package's own samples, into the given folder."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from scipy.ndimage import gaussian_filter

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.arrays import Array
from napari_normal_cs.acquisition.delays import delayed
from napari_normal_cs.acquisition.fourier import to_image, to_kspace
from napari_normal_cs.acquisition.noise_curve import noise_curve

HEAD = ncs.load_image("sample:mri").astype(np.float32)
HEAD /= HEAD.max()
MASK = ncs.make_mask("radial", HEAD.shape)
SAMPLED = ncs.simulate(HEAD, MASK)
BRAIN = np.s_[40:168, 64:192]
AMBER, BLUE = "#ffa62b", "#2f7fd1"


def panels(*titles: str) -> tuple[Figure, list[Axes]]:
    figure = Figure((9, 9 / len(titles) + 0.35), dpi=110, layout="constrained")
    row = list(figure.subplots(1, len(titles)))
    for axes, title in zip(row, titles, strict=True):
        axes.set_title(title, fontsize=11)
    return figure, row


def draw(axes: Axes, image: Array, colours: str = "gray", **limits: Any) -> None:
    axes.imshow(image, colours, **({"vmin": 0, "vmax": 1} | limits))
    axes.set_axis_off()


def side_by_side(images: dict[str, Array], **limits: Any) -> Figure:
    figure, row = panels(*images)
    for axes, image in zip(row, images.values(), strict=True):
        draw(axes, image, **limits)
    return figure


def arrows(axes: Axes, field: Array, **style: Any) -> None:
    """Draw (row, column) vectors on an image, a little over a pixel long at a length of 1."""
    axes.quiver(*field[::-1], angles="xy", scale_units="xy", scale=0.8, color=AMBER, **style)


def sampling() -> Figure:
    tv = ncs.reconstruct(SAMPLED, "tv").image
    images = HEAD[BRAIN], MASK, SAMPLED.zero_filled()[BRAIN], tv[BRAIN]
    titles = "True image (detail)", "Sampled frequencies", "Zero-filled", "TV"
    return side_by_side(dict(zip(titles, images, strict=True)))


def normals() -> Figure:
    settings = {"regulariser": "vectors", "steps": 1, "mu": 0.5, "floor": 0.02, "edge_scale": 25}
    result, start = ncs.reconstruct(SAMPLED, **settings), ncs.reconstruct(SAMPLED, "tv")
    near = np.s_[..., 122:146, 92:116]
    figure, (raw, weights, smooth) = panels(
        "Raw normals of the TV image", "Edge weights (dark on edges)", "Smoothed normals"
    )
    for axes, field in ((raw, result.raw_normals), (smooth, result.normals)):
        draw(axes, start.image[near], vmax=1.4)
        arrows(axes, field[near], width=0.005)
    draw(weights, result.edge_weights[near], vmax=0.5)
    return figure


def orientation() -> Figure:
    ring = np.exp(-((np.hypot(*np.mgrid[-11:12, -11:12]) - 7) ** 2) / 1.5)
    slope = np.array(np.gradient(ring)) / 0.4
    # Doubling a vector's angle, as a complex square does, drops its sign as a tensor does.
    unsigned = np.sqrt(gaussian_filter((slope[0] + 1j * slope[1]) ** 2, 1.5))
    figure, row = panels("Normals of a thin ring", "Smoothed as vectors", "Smoothed as tensors")
    for axes in row:
        draw(axes, ring, vmax=1.8)
    arrows(row[0], slope, width=0.006)
    arrows(row[1], gaussian_filter(slope, (0, 1.5, 1.5)), width=0.006)
    lines = {"headlength": 0, "headaxislength": 0, "headwidth": 1, "pivot": "middle"}
    arrows(row[2], 1.3 * np.array([unsigned.real, unsigned.imag]), width=0.008, **lines)
    return figure


def graph() -> Figure:
    photograph = ncs.load_image("sample:photograph")
    result = ncs.reconstruct(ncs.observe(photograph), "nltv", steps=1, neighbours=12)
    places = {
        "On a curved edge": (34, 100),
        "Beside a thin line": (181, 165),
        "In grass": (200, 215),
    }
    figure, row = panels(*places)
    for axes, (down, across) in zip(row, places.values(), strict=True):
        draw(axes, photograph, vmax=photograph.max())
        linked, weights = result.neighbours(down, across)
        axes.scatter(*linked.T[::-1], s=15 + 70 * weights / weights.max(), color=AMBER)
        axes.scatter(across, down, s=80, color=BLUE, edgecolor="white")
        axes.set(xlim=(across - 13, across + 13), ylim=(down + 13, down - 13))
    return figure


def low_rank() -> Figure:
    result = ncs.reconstruct(SAMPLED, "low-rank")
    size = result.groups.layout.size
    corners = np.round(result.group(52, 100) - (size - 1) / 2).astype(int)
    figure, (where, plot) = panels("A group of similar patches", "The strengths of its patterns")
    figure.set_figheight(3.4)
    draw(where, result.image)
    for corner in corners:
        where.add_patch(Rectangle(corner[::-1] - 0.5, size, size, fill=False, color=AMBER))
    where.set(xlim=(68, 132), ylim=(74, 30))
    noisy = ncs.degrade(HEAD, noise=0.05)
    for label, image, colour in (("with noise", noisy, AMBER), ("true image", HEAD, BLUE)):
        patches = np.array([image[r : r + size, c : c + size].ravel() for r, c in corners])
        strengths = np.linalg.svd(patches - patches.mean(0), compute_uv=False)[:12]
        plot.plot(range(1, 13), strengths, "o-", color=colour, label=label)
    plot.set(xlabel="Pattern, strongest first", ylabel="Singular value", ylim=0)
    plot.legend()
    return figure


def guide() -> Figure:
    later = ncs.load_image("sample:follow-up")
    measured = ncs.simulate(later / later.max(), ncs.make_mask("radial", later.shape, 0.12))
    alone, guided = (ncs.reconstruct(measured, guide=each) for each in (None, HEAD))
    figure, row = panels("Guide", "Result without it", "Result with it", "Disagreement")
    for axes, image in zip(row, (HEAD, alone.image, guided.image), strict=False):
        draw(axes, image[BRAIN])
    draw(row[3], guided.disagreement[BRAIN], "inferno")
    return figure


def coils() -> Figure:
    down, across = np.mgrid[-1:1:256j, -1:1:256j]
    places = 1.1 * np.exp(2j * np.pi * np.arange(6) / 6)[:, None, None]
    maps = np.exp(-(np.abs(across + 1j * down - places) ** 2)) * places
    kspace = to_kspace(HEAD * maps / np.linalg.norm(maps, axis=0))
    mask = ncs.make_mask("poisson", HEAD.shape, 0.2)
    views = {f"Coil {n + 1}, zero-filled": abs(to_image(kspace[n] * mask)) for n in (0, 2, 4)}
    result = ncs.reconstruct(ncs.Measurement(kspace, mask, coil_axis=0))
    return side_by_side(views | {"Result from six coils": abs(result.image)})


def delays() -> Figure:
    head = HEAD[::2, ::2]
    planned = ncs.make_trajectory("golden-angle", head.shape, 64)
    actual = delayed(planned, head.shape, (1.0, 0.5, 0))
    samples = ncs.simulate(head, trajectory=actual, noise=0.002).kspace
    figure, (plot, *row) = panels("The centre of k-space", "Uncorrected", "Corrected")
    for points, label, colour in ((planned, "planned", BLUE), (actual, "actual", AMBER)):
        plot.plot(*points[:3].reshape(-1, 2).T[::-1], ".", color=colour, label=label)
    plot.set(xlim=(-4, 4), ylim=(4, -4), aspect=1, xticks=[], yticks=[])
    plot.legend(loc="lower right")
    for axes, given in zip(row, (0, "auto"), strict=True):
        scan = ncs.Measurement.from_trajectory(samples, planned, head.shape, delays=given)
        draw(axes, abs(ncs.reconstruct(scan).image))
    return figure


def noise() -> Figure:
    seen = ncs.degrade(HEAD, photons=30)
    measured, curve = ncs.observe(seen), noise_curve(seen)
    figure, (before, plot, after) = panels("30 photons at the peak", "Noise model", "Denoised")
    draw(before, seen[BRAIN])
    draw(after, ncs.reconstruct(measured, "nl-normal").image[BRAIN])
    line = measured.gain * (curve.level - measured.offset) + measured.noise_std**2
    plot.plot(curve.level, curve.variance, "o", color=AMBER, label="measured")
    plot.plot(curve.level, line, color=BLUE, label="fitted")
    plot.set(xlabel="Intensity", ylabel="Variance")
    plot.legend()
    return figure


def psf() -> Figure:
    lens = {"aperture": 1.4, "wavelength": 520, "refractive_index": 1.515}
    views = {}
    for kind in ("widefield", "confocal"):
        whole = ncs.make_psf(kind, **lens, spacing=(0.04, 0.04, 0.04))
        padded = np.pad(np.sqrt(whole / whole.max()), 25)  # The root shows the faint rings.
        near = padded[tuple(slice(n // 2 - 25, n // 2 + 26) for n in padded.shape)]
        views[f"{kind.capitalize()}, in focus"] = near[25]
        views[f"{kind.capitalize()}, from the side"] = near[:, 25]
    return side_by_side(views, colours="inferno")


def volume() -> Figure:
    nuclei = ncs.load_image("sample:nuclei")
    nuclei = nuclei / nuclei.max()
    seen = ncs.degrade(nuclei, noise=0.12)
    measured, middle = ncs.observe(seen, spacing=(2, 1, 1)), len(nuclei) // 2
    stacks = {
        "True slice": nuclei,
        "Noisy": seen,
        "Each slice alone": ncs.reconstruct_stack(measured).image,
        "As a volume": ncs.reconstruct(measured, joint="volume").image,
    }
    return side_by_side({title: stack[middle] for title, stack in stacks.items()}, vmax=0.7)


def tuning() -> Figure:
    measured, alphas = ncs.simulate(HEAD, MASK, noise=0.05), np.geomspace(8, 500, 9)
    figure, row = panels("Held-out score, with no reference", "True SNR")
    figure.set_figheight(2.6)
    for axes, reference in zip(row, (None, HEAD), strict=True):
        scores = ncs.sweep(measured, "tv", {"alpha": alphas}, reference=reference).scores
        axes.semilogx(alphas, scores, "o-", color=BLUE)
        axes.plot(alphas[scores.argmax()], scores.max(), "o", color=AMBER, markersize=10)
        axes.set(xlabel="alpha", ylabel="dB")
    return figure


def trust() -> Figure:
    result = ncs.reconstruct(SAMPLED)
    figure, row = panels("True error", "Twice the expected error", "Inferred part", "Probe")
    errors = abs(result.image - HEAD), 2 * ncs.estimate_error(result).map
    for axes, error in zip(row, errors, strict=False):
        draw(axes, error, "inferno", vmax=0.12)
    draw(row[2], ncs.split_measured(result).inferred, "RdBu_r", vmin=-0.15, vmax=0.15)
    response = ncs.probe(result, (100, 120), radius=3, contrast=0.1).response
    draw(row[3], response[76:124, 96:144], "RdBu_r", vmin=-0.1, vmax=0.1)
    return figure


FIGURES: tuple[Callable[[], Figure], ...] = (
    *(sampling, normals, orientation, graph, low_rank, guide, coils),
    *(delays, noise, psf, volume, tuning, trust),
)

if __name__ == "__main__":
    for make in FIGURES:
        path = Path(sys.argv[1]) / f"{make.__name__.replace('_', '-')}.png"
        make().savefig(path, metadata={"Software": None}, pil_kwargs={"optimize": True})
