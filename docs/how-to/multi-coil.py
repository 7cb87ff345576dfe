"""Reconstruct an undersampled multi-coil scan."""

import numpy as np
from scipy.io import savemat

import napari_normal_cs as ncs

# Practice data: replace this part with your own file.
# Eight coils around a head measure 30 % of the lines of k-space, with noise.
truth = ncs.load_image("sample:mri").astype(float)
y, x = np.mgrid[-1:1:256j, -1:1:256j]
places = 1.2 * np.exp(2j * np.pi * np.arange(8) / 8)
coils = np.stack([1 / (1 + abs(x + 1j * y - p) ** 2) * np.exp(1j * x * p.real) for p in places], -1)
coils /= np.linalg.norm(coils, axis=-1, keepdims=True)
images = truth[..., None] * coils + np.random.default_rng(0).normal(size=(256, 256, 8, 2)) @ [1, 1j]
plane = (0, 1)
kspace = np.fft.fftshift(
    np.fft.fft2(np.fft.ifftshift(images, plane), axes=plane, norm="ortho"), plane
)
savemat("scan.mat", {"kspace": kspace * ncs.make_mask("cartesian", (256, 256), 0.3)[..., None]})

# The task.
scan = ncs.load("scan.mat")
result = ncs.reconstruct(scan, "normal")
print(*result.notes, sep="\n")
ncs.export_image("head.nii", abs(result.image))

# Only practice data has a true image to score against.
before, after = ncs.snr(truth, scan.zero_filled()), ncs.snr(truth, result.image)
print(f"SNR: {before:.1f} dB zero-filled, {after:.1f} dB reconstructed")
