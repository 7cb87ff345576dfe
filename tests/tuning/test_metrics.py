import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio, structural_similarity
from support import scene

import napari_normal_cs as ncs
from napari_normal_cs.tuning.metrics import score


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_snr_has_its_closed_form(scale):
    reference = scene() * np.float32(scale)
    assert ncs.snr(reference, 0.9 * reference) == pytest.approx(20, abs=1e-4)
    assert ncs.snr(reference, reference) == np.inf


def test_integers_do_not_wrap():
    assert ncs.snr(np.full((4, 4), 10, "u1"), np.full((4, 4), 11, "u1")) == pytest.approx(20)


def test_only_a_magnitude_reference_forgives_phase():
    assert ncs.snr(scene(), 1j * scene()) == np.inf
    assert ncs.snr(scene() + 0j, 1j * scene()) == pytest.approx(-3.01, abs=0.01)
    assert ncs.snr(scene() - 0.5, scene() - 0.5 + 0j) == np.inf


def test_psnr_and_ssim_agree_with_scikit_image():
    reference, image = scene(), np.roll(scene(), 1)
    options, found = {"data_range": np.ptp(reference)}, score(reference, image)
    assert found.psnr == pytest.approx(peak_signal_noise_ratio(reference, image, **options))
    assert found.ssim == pytest.approx(structural_similarity(reference, image, **options), 1e-4)


def test_shapes_must_match():
    with pytest.raises(ValueError, match="same shape"):
        ncs.snr(scene(), scene().T)
