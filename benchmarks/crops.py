"""Draw crops of our samples, as BART and `nl-normal` recover them, into the file that is given."""

import sys

import numpy as np
from accuracy import barts_best
from matplotlib.figure import Figure

import napari_normal_cs as ncs

CROPS = {"mri": np.s_[50:140, 70:190], "photograph": np.s_[30:120, 70:190]}

if __name__ == "__main__":
    figure = Figure((9, 5), layout="compressed")
    for row, (name, crop) in zip(figure.subplots(len(CROPS), 3), CROPS.items(), strict=True):
        image = ncs.load_image(f"sample:{name}").astype(np.float32)
        truth, mask = image / image.max(), ncs.make_mask("radial", image.shape)
        measurement = ncs.simulate(truth, mask)
        results = {
            "reference": truth,
            "BART at its best": barts_best(measurement, truth, truth >= 0),
            "nl-normal": ncs.reconstruct(measurement, "nl-normal").image,
        }
        for axes, (label, result) in zip(row, results.items(), strict=True):
            axes.imshow(result[crop], "gray", vmin=0, vmax=truth[crop].max())
            axes.set_title(
                label if result is truth else f"{label}  {ncs.snr(truth, result):.1f} dB"
            )
            axes.set_axis_off()
    figure.savefig(sys.argv[1], dpi=100)
