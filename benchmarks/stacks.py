"""A stack's speed on two cores, and its memory when streaming. Linux only."""

import os
import tempfile
import time

import numpy as np
from common import IMAGES, Data, peak_megabytes, table

import napari_normal_cs as ncs

STREAM = """
import dask.array, numpy as np, napari_normal_cs as ncs
image = ncs.load_image("sample:photograph")
blank = dask.array.zeros(({count}, 256, 256), chunks=(1, 256, 256), dtype="f4")
stack = blank.map_blocks(lambda block, block_id: block + np.roll(image, block_id[0]), dtype="f4")
mask = ncs.make_mask("radial", (256, 256))
assert ncs.reconstruct_stack(stack, mask=mask, regulariser="vectors", output={output!r}).done.all()
"""


def on_cores(count: int, data: Data) -> float:
    """Return the seconds for 64 slices, with the process held to this many cores."""
    stack = np.stack([np.roll(data.image(IMAGES[n % 7]), n) for n in range(64)])
    mask, allowed = data.mask("radial20_256"), os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        started = time.perf_counter()
        ncs.reconstruct_stack(stack, mask=mask, regulariser="vectors")
        return time.perf_counter() - started
    finally:
        os.sched_setaffinity(0, allowed)


def streaming(count: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return peak_megabytes(STREAM.format(count=count, output=f"{folder}/out.zarr"))


if __name__ == "__main__":
    data = Data(__doc__)
    # In turns, so that a slow spell of the machine falls on both.
    one, two = np.min([[on_cores(count, data) for count in (1, 2)] for _ in range(7)], 0).tolist()
    table(
        "64 slices, `normal`", ["One core (s)", "Two cores (s)", "Ratio"], [[one, two, one / two]]
    )
    few, many = streaming(64), streaming(640)
    table("Peak memory", ["64 slices (MB)", "640 slices (MB)", "Ratio"], [[few, many, many / few]])
