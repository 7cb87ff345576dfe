import dask.array as da
import numpy as np
import pytest
from support import assert_close, coil_kspace, complex_scene, sampled, scene

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.fourier import frequency_radius, mirror, to_kspace
from napari_normal_cs.acquisition.noise import image_noise, kspace_noise


@pytest.mark.parametrize("shape", [(8, 6), (7, 9)])
def test_kspace_is_the_centred_orthonormal_dft(shape):
    image = np.random.default_rng(0).random(shape)
    down, across = (
        np.exp(-2j * np.pi * np.outer(*[np.arange(n) - n // 2] * 2) / n) / n**0.5 for n in shape
    )
    kspace = ncs.simulate(image, np.ones(shape)).kspace
    assert_close(kspace, down @ image @ across)
    assert_close(mirror(kspace), kspace.conj())


@pytest.mark.parametrize("make", [scene, complex_scene])
def test_noise_is_a_share_of_the_range(make):
    image = 300 * make((128, 128))
    noisy = ncs.simulate(image, np.ones(image.shape), noise=0.1, seed=1)
    assert np.std(noisy.zero_filled() - image) == pytest.approx(0.1 * np.abs(image).max(), rel=0.03)
    assert noisy.real == np.isrealobj(image)


def test_half_of_kspace_gives_a_real_image_back():
    mask = np.ones((47, 41), bool)
    mask[:23] = False
    assert_close(ncs.simulate(scene((47, 41)), mask).zero_filled(), scene((47, 41)))


@pytest.mark.parametrize("std", [0.02, 0.1])
def test_noise_is_estimated(std):
    image, rng = scene((128, 128)), np.random.default_rng(0)
    mask = ncs.make_mask("random", image.shape, 0.3)
    noise = std * (rng.normal(size=(128, 128, 2)) @ [1, 1j]) / 2**0.5
    samples, radius = (to_kspace(image) + noise)[mask], frequency_radius(mask.shape)[mask]
    assert kspace_noise(samples, radius) == pytest.approx(std, rel=0.25)
    assert image_noise(image + std * rng.normal(size=image.shape)) == pytest.approx(std, rel=0.15)


def test_a_mask_is_inferred_despite_stray_zeros():
    kspace = to_kspace(complex_scene())
    kspace.flat[::211] = 0
    assert ncs.Measurement(kspace).mask.all()
    for kind in ("cartesian", "random"):
        mask = ncs.make_mask(kind, kspace.shape, 0.4)
        found = ncs.Measurement(kspace * mask).mask
        assert np.array_equal(found, mask if kind == "cartesian" else mask & (kspace != 0))


def test_coils_and_slices_are_put_in_order():
    kspace = np.stack([coil_kspace(), 2 * coil_kspace()])
    stack = ncs.Measurement(kspace.transpose(1, 0, 2, 3), coil_axis=0)
    assert stack.stack_shape == (2,)
    assert_close(stack.slice(1).zero_filled(), 2 * scene())
    with pytest.raises(ValueError, match="reconstruct_stack"):
        ncs.reconstruct(stack)
    with pytest.raises(ValueError, match="No slice 2"):
        stack.slice(2)


def test_a_mask_may_be_shaped_like_the_coils():
    mask, kspace = ncs.make_mask("radial", (48, 40)), coil_kspace().transpose(1, 2, 0)
    repeated = np.broadcast_to(mask[..., None], kspace.shape)
    assert np.array_equal(ncs.Measurement(kspace, repeated, coil_axis=-1).mask, mask)


def test_input_is_copied_and_never_changed():
    kspace, mask = to_kspace(complex_scene()), ncs.make_mask("radial", (48, 40))
    before = kspace.copy()
    measurement = ncs.Measurement(kspace, mask)
    ncs.reconstruct(measurement)
    assert np.array_equal(kspace, before)
    kspace[:], mask[:] = 0, False
    assert measurement.kspace.any()
    assert measurement.mask.any()


def test_colour_becomes_luminance_with_a_note():
    measurement = sampled(np.stack([scene()] * 3, axis=-1))
    assert "luminance" in measurement.notes[0]
    assert_close(measurement.kspace, sampled().kspace)


@pytest.mark.parametrize(
    ("image", "mask", "cause"),
    [
        (np.full((8, 8), np.nan), np.ones((8, 8)), "NaN or infinite"),
        (np.full((8, 8), np.inf), np.ones((8, 8)), "NaN or infinite"),
        (np.ones((8, 8)), np.full((8, 8), np.nan), "mask has 64 NaN"),
        (np.ones((8, 8)), np.zeros((8, 8)), "mask is empty"),
        (np.ones((8, 8)), np.ones((8, 9)), "8×9 but the data is 8×8"),
        (np.ones(8), np.ones(8), "2-D"),
        (np.full((8, 8), "a"), np.ones((8, 8)), "must hold numbers"),
        (np.full((8, 8), 1e200), np.ones((8, 8)), "rescale"),
        (da.zeros((10**6, 10**6), chunks=10**5), None, "size limit"),
    ],
)
def test_bad_input_is_refused_with_its_cause(image, mask, cause):
    with pytest.raises(ValueError, match=cause):
        ncs.simulate(image, mask)
