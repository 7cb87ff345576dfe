"""Measuring a known image."""

from typing import Any

import numpy as np

from .arrays import Array, as_slices, check_number, check_whole, intensity_range
from .fourier import to_kspace
from .measurement import Measurement
from .nufft import Nufft
from .trajectories import as_trajectory


def simulate(
    image: Any,
    mask: Any = None,
    *,
    trajectory: Any = None,
    nonnegative: bool = False,
    noise: float = 0.0,
    seed: int = 0,
    spacing: tuple[float, ...] | None = None,
) -> Measurement:
    """Simulate a scan of an image, by sampling its k-space on a mask or along a trajectory.

    The measurement keeps no copy of the image, so a method cannot see the answer.

    Parameters
    ----------
    image
        One image, or a stack ``(N, H, W)``. A real image is reconstructed as a real one. A last
        axis of length 3 or 4 is taken as colour, and is converted to grey (luminance).
    mask
        Nonzero where k-space is sampled, with DC at ``[H // 2, W // 2]``. A stack may have a
        mask for each slice.
    trajectory
        Points to sample instead, as from `make_trajectory`. A stack may have them for each slice.
    nonnegative
        Whether methods may rely on the image being nowhere negative.
    noise
        The standard deviation of Gaussian noise, as a fraction of the image's range. It is added
        to the image or, on a trajectory, to each sample.
    seed
        The same seed gives the same noise.
    spacing
        A voxel's depth, height and width, for ``joint="volume"``. By default voxels are cubes.

    Returns
    -------
    Measurement
        The samples, ready for `reconstruct`.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> image = ncs.load_image("sample:phantom")[::4, ::4]
    >>> ncs.simulate(image, ncs.make_mask("random", image.shape, 0.25), noise=0.01)
    <Measurement 32×32, 25.0% sampled>
    """
    values, notes = as_slices(image)
    known: dict[str, Any] = {"nonnegative": nonnegative, "spacing": spacing, "notes": notes}
    return sampled(values, mask, trajectory, noise, seed, **known)


def sampled(
    values: Array, mask: Any, trajectory: Any, noise: float, seed: int, **known: Any
) -> Measurement:
    """Do as `simulate`, for checked grey `values`. What is `known` is passed to `Measurement`."""
    noise_std = check_number(noise, "noise", 0) * intensity_range(values)
    known |= {"real": np.isrealobj(values), "noise_std": noise_std, "simulated": True}
    if (mask is None) == (trajectory is None):
        raise ValueError("Sampling an image needs either a mask or a trajectory: give exactly one.")
    if trajectory is None:
        kspace = to_kspace(add_noise(values, noise_std, seed))
        return Measurement(kspace, mask, **known)
    stack, shape = values.shape[:-2], (values.shape[-2], values.shape[-1])
    shots, length = [0, 0, *np.shape(trajectory)[:-1]][-2:]
    points = as_trajectory(trajectory, stack, (shots, length), shape)
    samples = np.empty((*stack, shots, length), np.complex128)
    for index in np.ndindex(stack):
        own = points[index] if points.ndim > 3 else points
        transform = Nufft(own.reshape(-1, 2), shape, np.complex128)
        samples[index] = transform.forward(values[index]).reshape(shots, length)
    return Measurement.from_trajectory(add_noise(samples, noise_std, seed), points, shape, **known)


def add_noise(image: Array, noise_std: float, seed: int) -> Array:
    """Return the image plus white Gaussian noise, which is complex if the image is."""
    rng = np.random.default_rng(check_whole(seed, "seed", 0))
    if noise_std == 0:
        return image
    noise = rng.standard_normal(image.shape)
    if np.iscomplexobj(image):
        return image + noise_std * (noise + 1j * rng.standard_normal(image.shape)) / 2**0.5
    return image + noise_std * noise
