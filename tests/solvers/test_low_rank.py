"""The vector kernels against plain NumPy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from support import assert_close, sampled, scene

import napari_normal_cs as ncs
from napari_normal_cs import defaults
from napari_normal_cs.methods.run import finish
from napari_normal_cs.solvers.groups import find_groups
from napari_normal_cs.solvers.layout import GroupLayout
from napari_normal_cs.solvers.low_rank import shrink_groups
from napari_normal_cs.solvers.threads import single_threaded


def corners_of(groups):
    """Yield each group's corners in the padded image."""
    layout = groups.layout
    for i, j in np.ndindex(layout.counts):
        members = groups.members[i, j // 16, :, j % 16]
        yield np.array([i, j]) * layout.stride + layout.reach + layout.offsets[members]


def patch(padded, corner, size):
    return padded[:, corner[0] : corner[0] + size, corner[1] : corner[1] + size]


def test_a_group_holds_the_closest_patches_in_order():
    image = np.random.default_rng(0).random((2, 11, 14), np.float32)
    layout = GroupLayout((11, 14), 3, 2, 3, (-1, 0))
    groups, padded = finish(find_groups(image, layout, 8)), layout.pad(image)
    for corners in corners_of(groups):
        own = patch(padded, corners[0], 3)
        found, every = (
            [np.sum((patch(padded, corner, 3) - own) ** 2) for corner in each]
            for each in (corners, corners[0] + layout.offsets)
        )
        assert np.allclose(found, np.sort(every)[:8], rtol=1e-3)


@pytest.mark.parametrize("sharpness", [0, 1])
@pytest.mark.parametrize(
    ("channels", "size", "count", "reach"), [(1, 3, 12, 3), (2, 4, 8, 9), (1, 5, 25, 2)]
)
def test_shrinkage_is_that_of_the_singular_values(channels, size, count, reach, sharpness):
    image = np.random.default_rng(0).random((channels, 13, 10), np.float32)
    layout = GroupLayout((13, 10), size, 3, reach, (-2, -1))
    groups, padded = finish(find_groups(image, layout, count)), layout.pad(image)
    total, cover = np.zeros(padded.shape), np.zeros(padded.shape)
    for corners in corners_of(groups):
        patches = np.array([patch(padded, each, size).ravel() for each in corners], float)
        left, values, right = np.linalg.svd(patches - patches.mean(0), full_matrices=False)
        power = (values**2 / (count * 0.3**2)) ** (1 + sharpness)
        kept = left * (values * power / (power + 1)) @ right + patches.mean(0)
        for corner, each in zip(corners, kept, strict=True):
            patch(total, corner, size)[:] += each.reshape(channels, size, size)
            patch(cover, corner, size)[:] += 1
    expected = total[:, *layout.window] / cover[:, *layout.window]
    assert_close(finish(shrink_groups(image, groups, 0.3, sharpness)), expected, 1e-4)


def test_the_result_is_the_same_on_one_thread():
    measurement = sampled(scene((120, 200)))
    spread = ncs.reconstruct(measurement, "nl-normal", rounds=4)
    with single_threaded():
        alone = ncs.reconstruct(measurement, "nl-normal", rounds=4)
    assert np.array_equal(spread.image, alone.image)


def test_a_pixels_group_finds_its_repeats_and_is_saved(tmp_path):
    tiles = np.tile(np.random.default_rng(0).random((7, 7)), (9, 9))
    result = ncs.reconstruct(ncs.simulate(tiles, np.ones(tiles.shape)), "low-rank", group_size=4)
    middles = result.group(30, 31)
    assert np.abs(middles[0] - (30, 31)).max() <= 2
    assert not ((middles - middles[0]) % 7).any()
    ncs.save(tmp_path / "a.ncs", result)
    assert np.array_equal(ncs.load_result(tmp_path / "a.ncs").group(30, 31), middles)


def change_schedule(monkeypatch, **changes):
    changed = replace(defaults.SCHEDULES["samples"], **changes)
    monkeypatch.setitem(defaults.SCHEDULES, "samples", changed)


def test_the_result_is_the_mean_of_the_last_rounds(monkeypatch):
    result = ncs.reconstruct(sampled(), "low-rank", rounds=18)
    change_schedule(monkeypatch, averaged=0.0)
    rounds = {
        len(each.history): each.image for each in ncs.iterate(sampled(), "low-rank", rounds=18)
    }
    assert_close(result.image, np.mean([rounds[n] for n in (16, 17, 18)], 0))


def test_a_soft_image_gains_from_a_lower_threshold(monkeypatch):
    image = gaussian_filter(ncs.load_image("sample:mri")[64:192, 64:192] / 1.0, 0.8, mode="wrap")
    lowered = ncs.snr(image, ncs.reconstruct(sampled(image), "low-rank").image)
    change_schedule(monkeypatch, full_detail=0.0)
    assert lowered > ncs.snr(image, ncs.reconstruct(sampled(image), "low-rank").image)
