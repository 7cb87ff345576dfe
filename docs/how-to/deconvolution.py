"""Deconvolve a z-stack with its microscope's theoretical point-spread function."""

import tifffile

import napari_normal_cs as ncs

lens = {"aperture": 1.4, "wavelength": 520, "refractive_index": 1.515}

# Practice data: replace this part with your own file.
# Small nuclei, seen through that lens in voxels of 0.25 × 0.07 × 0.07 µm, with detector noise.
truth = 3000 * ncs.load_image("sample:nuclei")[11:21, 48:, :64]
psf = ncs.make_psf("confocal", **lens, spacing=(0.25, 0.07, 0.07))
blurred = ncs.degrade(truth, psf=psf, noise=0.02).astype("float32")
voxel = {"PhysicalSizeZ": 0.25, "PhysicalSizeY": 0.07, "PhysicalSizeX": 0.07}
tifffile.imwrite("blurred.ome.tif", blurred, metadata={"axes": "ZYX"} | voxel)

# The task.
deblur = ncs.Acquisition(task="deblur", microscope="confocal", **lens)
recipe = ncs.Recipe(method="normal", acquisition=deblur, joint="volume")
result = ncs.run("blurred.ome.tif", recipe, "deconvolved.tif")
print(*result.notes, sep="\n")

# Only practice data has a true image to score against.
before, after = ncs.snr(truth, blurred), ncs.snr(truth, result.image)
print(f"SNR: {before:.1f} dB as recorded, {after:.1f} dB deconvolved")
