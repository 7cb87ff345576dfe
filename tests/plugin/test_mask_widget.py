import numpy as np
from support import scene

import napari_normal_cs as ncs


def test_the_mask_appears_beside_the_image_and_follows_its_settings(desk):
    image = desk.viewer.add_image(scene(), scale=(2, 3), translate=(10, 20))
    widget = desk.open("mask")
    mask, kspace = desk.layer("mask"), desk.layer("k-space")
    assert mask.extent.world[0, 1] > image.extent.world[1, 1]
    assert np.array_equal(mask.extent.world, kspace.extent.world)
    assert np.unravel_index(kspace.data.argmax(), (48, 40)) == (24, 20)

    widget.kind.value, widget.seed.value = "poisson", 4
    widget.numbers["ratio"].slider.value = 495
    desk.settle()
    assert np.array_equal(mask.data, ncs.make_mask("poisson", (48, 40), 0.5, seed=4))
    assert widget.status.text().startswith("50.0%")
    assert len(desk.viewer.layers) == 3

    widget.numbers["centre"].slider.value = 900
    desk.settle()
    assert "shrink the centre" in widget.status.text()


def test_what_is_painted_or_chosen_is_what_is_used(desk, tmp_path):
    desk.viewer.add_image(scene())
    widget, local = desk.open("mask"), desk.open("local")
    local.live.value = True
    mask = desk.layer("mask")
    desk.viewer.layers.selection.active = mask

    def is_used(expected):
        desk.settle()
        image = ncs.reconstruct(ncs.simulate(scene(), expected)).image
        return np.array_equal(desk.layer("local reconstruction").data, image)

    drawn = mask.data.copy()
    mask.paint((10, 10), 1)
    widget.seed.value = 9
    assert mask.data.sum() > drawn.sum()
    assert is_used(mask.data)
    assert desk.viewer.layers.selection.active is mask
    assert widget.status.text().startswith(f"{mask.data.mean():.1%}")
    mask.undo()
    assert is_used(drawn)

    other = ncs.make_mask("cartesian", (48, 40), 0.5)
    desk.viewer.add_image(255.0 * other, name="mine")
    desk.viewer.add_labels(np.ones((5, 5), int), name="too small")
    assert widget.mask_box.native.findText("too small") == -1
    widget.mask_box.native.setCurrentText("mine")
    assert is_used(other)

    np.save(tmp_path / "line.npy", ncs.make_mask("equispaced", (48, 40), 0.5)[0])
    widget.open_mask(str(tmp_path / "line.npy"))
    assert is_used(ncs.make_mask("equispaced", (48, 40), 0.5))


def test_denoising_and_deblurring_use_the_same_widgets(desk):
    desk.viewer.add_image(scene())
    widget, local = desk.open("mask"), desk.open("local")
    widget.task.value = "denoise"
    assert np.array_equal(desk.run(local), ncs.reconstruct(ncs.observe(scene())).image)
    assert "Residual" in local.plot.title

    desk.viewer.add_image(np.tri(3), name="psf")
    widget.task.value, widget.degrade.value = "deblur", True
    widget.psf.native.setCurrentText("psf")
    blurred = ncs.observe(ncs.degrade(scene(), psf=np.tri(3)), psf=np.tri(3))
    assert np.array_equal(desk.run(local), ncs.reconstruct(blurred).image)
    assert "SNR" in local.status.text()


def test_the_mask_is_put_away_while_the_task_has_no_use_for_it(desk):
    desk.viewer.add_image(scene())
    widget = desk.open("mask")
    desk.layer("k-space").visible = False
    for task in ("denoise", "deblur", "sample", "deblur", "sample"):
        widget.task.value = task
        desk.settle()
        assert desk.layer("mask").visible == (task == "sample")
        assert not desk.layer("k-space").visible


def test_the_samples_open_and_every_dock_fits_a_small_screen(desk):
    desk.viewer.window.resize(1366, 768)
    for key, size in (("phantom", 128), ("mri", 256), ("photograph", 256), ("texture", 256)):
        (layer,) = desk.viewer.open_sample("napari-normal-cs", key)
        assert layer.data.shape == (size, size)
        assert layer.data.std() > 0
    for key in ("mask", "local", "nonlocal", "tuning", "scan"):
        widget = desk.open(key)
        assert widget.form.minimumSizeHint().width() <= widget.minimumWidth() - 12
        assert widget.window().height() <= 768
