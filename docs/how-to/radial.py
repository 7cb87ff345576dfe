"""Reconstruct a radial scan, correcting its gradient delays."""

import numpy as np

import napari_normal_cs as ncs

# Practice data: replace this part with your own file.
# One coil measures 64 spokes. A gradient delay slides each along itself, unknown to the file.
truth = ncs.load_image("sample:mri")[48:, :208].astype(float)
planned = ncs.make_trajectory("golden-angle", truth.shape, shots=64)
along = planned[:, -1:] / np.linalg.norm(planned[:, -1:], axis=-1, keepdims=True)
samples = ncs.simulate(truth, trajectory=planned + 0.4 * along, noise=0.01).kspace
np.savez("spokes.npz", kspace=samples, trajectory=planned)

# The task.
scan = ncs.load("spokes.npz")
result = ncs.reconstruct(scan, "normal")
print(*result.notes, sep="\n")
ncs.export_image("head.nii", abs(result.image))

# Only practice data has a true image to score against.
before, after = ncs.snr(truth, scan.zero_filled()), ncs.snr(truth, result.image)
print(f"SNR: {before:.1f} dB gridded, {after:.1f} dB reconstructed")
