"""Reconstruct a fast follow-up scan, guided by an earlier image."""

import numpy as np

import napari_normal_cs as ncs

# Practice data: replace this part with your own two files.
# The follow-up has another contrast, a new lesion and 20 % of k-space. The head has moved a little.
truth = ncs.load_image("sample:follow-up")[48:, :208]
mask = ncs.make_mask("cartesian", truth.shape, 0.2)
np.save("follow-up.npy", ncs.simulate(truth, mask, noise=0.01).kspace)
ncs.export_image(
    "earlier.tif", np.roll(ncs.load_image("sample:mri")[48:, :208], (-2, 1), axis=(0, 1))
)

# The task.
scan = ncs.load("follow-up.npy")
result = ncs.reconstruct(scan, "normal", guide=ncs.load_image("earlier.tif"))
print(*result.notes, sep="\n")
ncs.export_image("guided.nii", abs(result.image))
ncs.export_image("disagreement.png", result.disagreement)

# Only practice data has a true image to score against.
unguided = ncs.reconstruct(scan, "normal")
before, after = ncs.snr(truth, unguided.image), ncs.snr(truth, result.image)
print(f"SNR: {before:.1f} dB without the guide, {after:.1f} dB with it")
