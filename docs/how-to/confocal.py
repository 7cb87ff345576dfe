"""Denoise a dim confocal z-stack as one volume."""

import numpy as np
import tifffile

import napari_normal_cs as ncs

# Practice data: replace this part with your own file.
# Nuclei give at most 30 photons a voxel. The detector has a gain of 4 and an offset of 100.
photons = 30 * ncs.load_image("sample:nuclei")[8:24]
truth = 100 + 4 * photons
random = np.random.default_rng(0)
counts = 4 * random.poisson(photons) + random.normal(100, 2, photons.shape)
voxel = {"PhysicalSizeZ": 1.0, "PhysicalSizeY": 0.5, "PhysicalSizeX": 0.5}  # Micrometres.
tifffile.imwrite("stack.ome.tif", counts.round().astype("uint16"), metadata={"axes": "ZYX"} | voxel)

# The task.
recipe = ncs.Recipe(method="normal", acquisition=ncs.Acquisition(task="denoise"), joint="volume")
result = ncs.run("stack.ome.tif", recipe, "denoised.tif")
print(*result.notes, sep="\n")

# Only practice data has a true image to score against. The offset is not signal.
before, after = (ncs.snr(truth - 100, image - 100) for image in (counts, result.image))
print(f"SNR: {before:.1f} dB as recorded, {after:.1f} dB denoised")
