import numpy as np
import pytest

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.fourier import mirror
from napari_normal_cs.acquisition.masks import MASK_KINDS

kinds = pytest.mark.parametrize("kind", MASK_KINDS)


@kinds
@pytest.mark.parametrize("shape", [(128, 128), (416, 80), (63, 95), (5, 4), (2, 2)])
def test_the_ratio_is_met_and_dc_is_sampled(kind, shape):
    # A whole line may be more than a percentage point.
    line = {"cartesian": 1 / shape[1], "equispaced": 1 / shape[1], "radial": 1 / min(shape)}
    for ratio in (0.05, 0.13, 0.3, 0.6, 0.95, 1):
        if ratio * np.prod(shape) < 1:
            continue
        mask = ncs.make_mask(kind, shape, ratio=ratio, seed=3)
        assert (mask.shape, mask.dtype) == (shape, bool)
        assert mask[shape[0] // 2, shape[1] // 2]
        assert abs(mask.mean() - ratio) <= line.get(kind, 0.5 / mask.size) + 1e-9
    assert mask.all()


@kinds
def test_the_seed_decides(kind):
    first, again, other = (ncs.make_mask(kind, (64, 80), seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@kinds
def test_the_centre_is_full_and_denser_than_the_rim(kind):
    mask = ncs.make_mask(kind, (100, 100), 0.3, centre=0.2)
    assert mask[40:60, 40:60].all()
    assert mask[25:75, 25:75].mean() > mask.mean()


def test_radial_lines_are_point_symmetric():
    mask = ncs.make_mask("radial", (65, 81), seed=4)
    assert np.mean(mask != mirror(mask)) < 0.002


def test_poisson_samples_keep_apart_where_random_ones_clump():
    def touching(kind):
        rim = ncs.make_mask(kind, (200, 200), 0.1)[:40]
        return (rim[1:] & rim[:-1]).sum()

    assert touching("poisson") < touching("random") / 4


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"kind": "radail"}, "Did you mean 'radial'"),
        ({"ratio": 1.2}, "ratio must be from 0 to 1"),
        ({"ratio": float("nan")}, "ratio"),
        ({"ratio": 0}, "no sample"),
        ({"ratio": 0.05, "centre": 0.5}, "shrink the centre"),
        ({"kind": "cartesian", "ratio": 0.05, "centre": 0.1}, "shrink the centre"),
        ({"shape": (10**5, 10**5)}, "size limit"),
        ({"shape": (4, 4, 4)}, "2-D"),
        ({"seed": -1}, "seed"),
    ],
)
def test_impossible_requests_are_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ncs.make_mask(**{"kind": "random", "shape": (64, 64)} | arguments)
