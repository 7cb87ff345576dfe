import imageio.v3 as iio
import numpy as np
import pytest
import tifffile
from scipy.io import savemat
from support import public

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.masks import MASK_KINDS

MASK = ncs.make_mask("radial", (49, 64))
WRITERS = {
    "grey.png": lambda path: iio.imwrite(path, MASK * np.uint8(255)),
    "bits.PNG": lambda path: iio.imwrite(path, MASK, extension=".png"),
    "rgba.png": lambda path: iio.imwrite(
        path, np.dstack([MASK] * 3 + [MASK | True]) * np.uint8(255)
    ),
    "alpha.png": lambda path: iio.imwrite(path, np.dstack([MASK, MASK | True]) * np.uint8(255)),
    "float.tif": lambda path: tifffile.imwrite(path, MASK.astype("f4")),
    "named.mat": lambda path: savemat(path, {"mask": MASK, "pdf": MASK * 0.5, "rate": 0.2}),
    "bool.npy": lambda path: np.save(path, MASK[None]),
    "pattern.cfl": lambda path: ncs.export_image(path, MASK),
}


@pytest.mark.parametrize("name", WRITERS)
def test_masks_load_as_people_save_them(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert np.array_equal(ncs.load_mask(tmp_path / name), MASK)


@pytest.mark.parametrize("kind", MASK_KINDS)
@pytest.mark.parametrize("ratio", [0.1, 0.3, 0.6])
@pytest.mark.parametrize("shift", [np.asarray, np.fft.ifftshift])
def test_dc_is_found_by_density_not_by_one_pixel(tmp_path, kind, ratio, shift):
    for seed in range(5):
        mask = ncs.make_mask(kind, (127, 160), ratio, seed=seed)
        mask[0, 0], mask[63, 80] = True, False
        np.save(tmp_path / "mask.npy", shift(mask))
        assert np.array_equal(ncs.load_mask(tmp_path / "mask.npy"), mask)


@pytest.mark.parametrize("shape", [(64,), (1, 64), (64, 1)])
def test_one_line_selects_columns(tmp_path, shape):
    mask = ncs.make_mask("cartesian", (49, 64), 0.3)
    np.save(tmp_path / "line.npy", np.fft.ifftshift(mask[0]).reshape(shape))
    loaded = ncs.load_mask(tmp_path / "line.npy")
    assert np.array_equal(ncs.simulate(np.eye(49, 64), loaded).mask, mask)


def test_an_even_density_is_taken_as_centred_with_a_warning(tmp_path):
    mask = np.random.default_rng(0).random((128, 128)) < 0.3
    np.save(tmp_path / "mask.npy", mask)
    with pytest.warns(UserWarning, match="dc='corner'"):
        assert np.array_equal(ncs.load_mask(tmp_path / "mask.npy"), mask)
    assert np.array_equal(ncs.load_mask(tmp_path / "mask.npy", dc="corner"), np.fft.fftshift(mask))


@pytest.mark.parametrize(
    ("values", "cause"), [(np.zeros((4, 4)), "empty"), (np.eye(4) * range(4), "threshold")]
)
def test_what_is_not_a_mask_is_refused(tmp_path, values, cause):
    np.save(tmp_path / "mask.npy", values)
    with pytest.raises(ValueError, match=cause):
        ncs.load_mask(tmp_path / "mask.npy")


@pytest.mark.parametrize(
    "name",
    [
        "dagan_gauss1d_30.mat",
        "dagan_poisson_30.mat",
        "istanet_radial_20.mat",
        "refinegan_cartes_20.tif",
        "swinmr_spiral_30.tif",
    ],
)
def test_public_masks_come_out_centred(name):
    assert ncs.load_mask(public(f"masks/{name}"))[122:134, 122:134].mean() > 0.9
