import threading

import numpy as np
import pytest
from support import METHODS, sampled, scene

import napari_normal_cs as ncs
from napari_normal_cs.tuning.sweep import sweeping


def test_each_point_is_its_reconstruction():
    measurement, axes = sampled(), {"gamma": [0.2, 0.9], "alpha": [50, 500, 5000]}
    grid = ncs.sweep(measurement, "normal", axes, reference=scene(), mu=3)
    for i, j in np.ndindex(2, 3):
        point = {"gamma": axes["gamma"][i], "alpha": axes["alpha"][j]}
        expected = ncs.reconstruct(measurement, mu=3, **point).image
        assert np.array_equal(grid.images[i, j], expected)
        assert grid.scores[i, j] == ncs.snr(scene(), expected)
    assert grid.best.score == grid.scores.max()
    assert list(grid.rows()[0]) == ["gamma", "alpha", "snr", "psnr", "ssim", "seconds"]


def test_a_comparison_has_every_method_even_without_a_reference():
    rows = ncs.compare(sampled()).rows()
    assert tuple(row["method"] for row in rows) == METHODS
    assert rows[-1]["held_out"] > rows[0]["held_out"]


def test_stopping_keeps_finished_trials_and_leaves_no_thread():
    slow = {"tolerance": 1e-9, "steps": 100}
    steps = sweeping(sampled(), "normal", {"iterations": [1, 100_000, 99_999]}, slow, scene())
    grid = next(grid for grid in steps if grid.trials)
    steps.close()
    assert np.isfinite(grid.scores).tolist() == [True, False, False]
    assert not [each for each in threading.enumerate() if each.name.startswith("normal-cs")]


@pytest.mark.parametrize(
    ("axes", "cause"),
    [
        ({"gamma": np.linspace(0, 1, 10**4), "mu": np.linspace(1, 2, 10**5)}, r"7,680\.0 GB"),
        ({"gamma": [0.5, 2]}, "gamma must be"),
        ({"gamma": []}, "no value"),
        ({}, "one or two"),
    ],
)
def test_bad_sweeps_are_refused(axes, cause):
    with pytest.raises(ValueError, match=cause):
        ncs.sweep(sampled(), "normal", axes)
