"""How near the truth the normals are, and what a guide gains and what it cannot do."""

from typing import Any

import numpy as np
from common import IMAGES, Data, on_all_cores, table, with_mean
from rivals import directional_tv
from skimage.transform import resize

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.arrays import Array
from napari_normal_cs.figures.normals import angle_between, mean_angle, normals_of

PAIRS = ("t2_from_t1", "flair_from_t2", "lesions_flair_from_t1", "follow_up")
CONTRAST = 0.15


def angles(name: str, measurement: ncs.Measurement, truth: Array) -> list[Any]:
    vectors, ours = (
        ncs.reconstruct(measurement, regulariser=r) for r in ("vectors", "orientation")
    )
    tv = ncs.reconstruct(measurement, "tv")
    fields = normals_of(tv.image), vectors.normals, ours.normals
    scores = (ncs.snr(truth, each.image) for each in (tv, vectors, ours))
    return [name, *scores, *(mean_angle(angle_between(n, normals_of(truth))) for n in fields)]


def guided(name: str, pair: Any, method: str) -> list[Any]:
    truth, guide, mask = pair["target"], pair["guide"], pair["mask"]
    # The spot lies in the brain, a little off its centre.
    offsets = np.indices(truth.shape).T - np.multiply(truth.shape, (0.42, 0.38)).astype(int)
    inside = np.linalg.norm(offsets.T, axis=0) <= 3
    spot = CONTRAST * inside

    def solve(image: Array, guide: Array | None) -> Array:
        return ncs.reconstruct(ncs.simulate(image, mask), method, guide=guide).image

    alone, usual = solve(truth, None), solve(truth, guide)
    photograph = resize(ncs.load_image("sample:photograph"), truth.shape)
    others = (solve(truth, each) for each in (np.roll(guide, 2, 0), photograph, guide[::-1]))
    kept = (solve(truth + spot, guide) - usual)[inside].mean()
    kept_alone = (solve(truth + spot, None) - alone)[inside].mean()
    ghost = (solve(truth, guide + spot) - usual)[inside].mean() / CONTRAST
    scores = (ncs.snr(truth, each) for each in (alone, usual, *others))
    return [name, *scores, float(kept / kept_alone), float(ghost)]


def rival(name: str, pair: Any) -> list[Any]:
    measurement = ncs.simulate(pair["target"], pair["mask"])
    return [name, ncs.snr(pair["target"], directional_tv(measurement, pair["guide"]))]


if __name__ == "__main__":
    data, head = Data(__doc__), ncs.load_image("sample:mri")
    rows = [*with_mean(angles(name, *data.simulated(name)) for name in IMAGES)]
    rows.append(angles("head", ncs.simulate(head, ncs.make_mask("radial", head.shape)), head))
    models = ("`tv`", "`vectors`", "`orientation`")
    table("Normals", ["Image", *models, *(f"{each}, degrees" for each in models)], rows)

    pairs = [(name, dict(np.load(data.folder / "pairs" / f"{name}.npz"))) for name in PAIRS]
    table("Directional TV", ["Pair", "SNR"], with_mean(on_all_cores(lambda p: rival(*p), pairs)))
    header = ["Pair", "No guide", "Guided", "Moved", "Photograph", "Upside down"]
    for method in ("normal", "nl-normal"):
        rows = on_all_cores(lambda pair, method=method: guided(*pair, method), pairs)
        table(f"`{method}`", [*header, "New spot", "Guide's spot"], with_mean(rows))
