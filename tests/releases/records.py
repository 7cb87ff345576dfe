"""The releases that `pin` has recorded, a folder each."""

from pathlib import Path

import numpy as np
import yaml

import napari_normal_cs as ncs

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.yaml"))

_DENOISE = ncs.Acquisition(task="denoise")
# Joined runs that are recorded half done: the input, the part of it that failed, and the options.
STORES = {
    "series": (
        "rows",
        np.s_[:, 1],
        {"joint": "series", "acquisition": ncs.Acquisition(kind="radial")},
    ),
    "volumes": ("noisy_rows", np.s_[2], {"joint": "volume", "acquisition": _DENOISE}),
    "blocks": (
        "noisy_deep",
        np.s_[47],
        {"joint": "volume", "acquisition": _DENOISE, "block": (16, 24, 20)},
    ),
}


def read(release, name):
    return yaml.safe_load((release / f"{name}.yaml").read_text("utf-8"))


def name_of(value):
    """Name a test's parameter."""
    return value.name if isinstance(value, Path) else None
