"""Denoise a time-lapse on a dask cluster. Run it again, and it resumes."""

import time

import numpy as np
import zarr
from distributed import LocalCluster

import napari_normal_cs as ncs

# Practice data: replace this part with your own file.
# Eight noisy frames of drifting nuclei, each in its own chunk so that it can be read alone.
nuclei = ncs.load_image("sample:nuclei")[16]
truth = np.stack([np.roll(nuclei, frame, axis=1) for frame in range(8)])
noisy = ncs.degrade(truth, noise=0.1)
zarr.create_array("frames.zarr", data=noisy, chunks=(1, 96, 96), overwrite=True)

# A practice cluster, inside this process: replace it with your own.
cluster = LocalCluster(
    n_workers=2, processes=False, host="127.0.0.1", protocol="tcp", dashboard_address=None
)

# The task. The second run finds every frame finished, and solves none.
recipe = ncs.Recipe(method="normal", acquisition=ncs.Acquisition(task="denoise"))
with cluster:
    for run in ("First", "Second"):
        start = time.perf_counter()
        result = ncs.run("frames.zarr", recipe, "clean.zarr", scheduler=cluster.scheduler_address)
        print(f"{run} run: {result.done.sum()} frames done in {time.perf_counter() - start:.1f} s")
print("Failures:", result.failures)

# Only practice data has a true image to score against.
before, after = ncs.snr(truth, noisy), ncs.snr(truth, np.asarray(result.image))
print(f"SNR: {before:.1f} dB as recorded, {after:.1f} dB denoised")
