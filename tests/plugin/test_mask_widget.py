import numpy as np
import pytest
from support import scene

import napari_normal_cs as ncs
from napari_normal_cs.plugin.model.sampling import ArrayInput
from napari_normal_cs.plugin.model.settings import set_sampling


def test_the_mask_lies_over_kspace_and_follows_its_settings(desk):
    image = desk.viewer.add_image(scene(), scale=(2, 3), translate=(10, 20))
    widget = desk.open("mask")
    kspace, mask = desk.pane("k-space")
    assert np.array_equal(mask.extent.world, image.extent.world)
    assert np.unravel_index(kspace.data.argmax(), (48, 40)) == (24, 20)

    widget.kind.value, widget.task.controls["seed"].value = "poisson", 4
    widget.task.controls["ratio"].slider.value = 495
    desk.settle()
    assert np.array_equal(mask.data, ncs.make_mask("poisson", (48, 40), 0.5, seed=4))
    assert np.array_equal(
        desk.pane("zero-filled")[0].data, ncs.simulate(scene(), mask.data).zero_filled()
    )
    assert widget.status.text().startswith("50.0%")
    assert desk.state.sampling["mask"] is None

    widget.task.controls["centre"].slider.value = 900
    desk.settle()
    assert "shrink the centre" in widget.status.text()


@pytest.mark.usefixtures("drawn")
def test_what_is_painted_or_chosen_is_what_is_used(desk, tmp_path):
    desk.viewer.add_image(scene())
    desk.open("local").live.value = True
    widget = desk.open("mask")
    desk.press(widget.paint)
    kspace, mask = desk.pane("k-space")

    def is_used(expected):
        desk.settle()
        image = ncs.reconstruct(ncs.simulate(scene(), expected)).image
        return np.array_equal(desk.result.data, image) and np.array_equal(mask.data, expected)

    drawn = mask.data.copy()
    for kind in ("press", "release"):
        desk.mouse(kind, kspace, (10, 10))
    widget.task.controls["seed"].value = 9
    assert mask.data[8:13, 8:13].all()
    assert is_used(mask.data)
    assert desk.viewer.layers.selection.active is mask
    assert widget.status.text().startswith(f"{mask.data.mean():.1%}")
    mask.undo()
    assert is_used(drawn)

    other = ncs.make_mask("cartesian", (48, 40), 0.5)
    mine = desk.viewer.add_labels(255 * other.astype(int), name="mine")
    desk.viewer.add_labels(np.ones((5, 5), int), name="too small")
    assert widget.task.controls["mask"].findText("too small") == -1
    desk.choose(widget.task.controls["mask"], "mine")
    assert is_used(other)
    mine.paint((10, 10), 1)
    assert is_used(mine.data != 0)
    mine.undo()
    assert is_used(other)

    np.save(tmp_path / "line.npy", ncs.make_mask("equispaced", (48, 40), 0.5)[0])
    widget.model.files.open_mask(str(tmp_path / "line.npy"))
    assert is_used(ncs.make_mask("equispaced", (48, 40), 0.5))


def test_undo_and_redo_only_ever_give_masks_that_there_were(desk):
    desk.viewer.add_image(scene())
    widget = desk.open("mask")
    mask = desk.pane("k-space")[1]
    seen = [mask.data.copy()]
    for edit in (
        lambda: mask.paint((10, 10), 1),
        lambda: setattr(widget.kind, "value", "spiral"),
        lambda: mask.paint((12, 12), 0),
        widget.redraw.native.click,
    ):
        edit()
        desk.settle()
        seen.append(mask.data.copy())
    assert np.array_equal(seen[4], ncs.make_mask("spiral", (48, 40)))
    for action, places in ((mask.undo, (3, 2, 1, 0)), (mask.redo, (1, 2, 3, 4))):
        for place in places:
            action()
            desk.settle()
            assert np.array_equal(mask.data, seen[place])
            assert np.array_equal(desk.state.measurement.measurement.mask, seen[place])


def test_the_mask_is_in_view_only_with_its_controls_and_a_task_that_uses_it(desk):
    desk.viewer.add_image(scene())
    desk.open("local")
    widget = desk.open("mask")
    for task in ("denoise", "sample", "deblur", "sample"):
        desk.press(widget.task.tasks[task])
        assert ("mask" in desk.viewer.layers) == (task == "sample")
    desk.open("local")
    assert "mask" not in desk.viewer.layers


def test_a_trajectory_is_simulated_and_drawn_over_kspace(desk):
    desk.viewer.add_image(scene())
    widget = desk.open("mask")
    desk.choose(widget.kind, "golden-angle, off the grid")
    set_sampling(desk.state, shots=14)
    desk.settle()
    _, strokes = desk.pane("k-space")
    assert strokes.name == "trajectory"
    assert len(strokes.data) > 14
    points = ncs.make_trajectory("golden-angle", (48, 40), 14)
    expected = ncs.reconstruct(ncs.simulate(scene(), trajectory=points)).image
    assert np.allclose(desk.run(desk.open("local")), expected, atol=1e-5)


def test_shots_are_dropped_from_a_scan_and_scored_against_them_all(desk, tmp_path):
    made = ncs.simulate(scene((48, 48)), trajectory=ncs.make_trajectory("radial", (48, 48), 90))
    np.savez(tmp_path / "a.npz", kspace=made.kspace, trajectory=made.trajectory)
    widget = desk.open("mask")
    desk.viewer.open(tmp_path / "a.npz", plugin="napari-normal-cs")
    desk.settle()
    assert not widget.paint.native.isVisible()
    set_sampling(desk.state, shots=15)
    desk.run(desk.open("local"))
    assert desk.state.snapshot.result.measurement.mask.any(1).sum() == 15
    assert "dB" in desk.result.name


def test_each_input_keeps_its_own_task_and_mask(desk):
    desk.viewer.add_image(scene(), name="first")
    widget = desk.open("mask")
    desk.pane("k-space")[1].paint((10, 10), 1)
    desk.settle()
    painted, first = desk.pane("k-space")[1].data.copy(), desk.state.sampling
    assert first["mask"].name == "painted"

    desk.viewer.add_image(scene((32, 32)), name="smaller")
    desk.choose(widget.input.box, "smaller")
    set_sampling(desk.state, task="deblur", blur=1.25, seed=7)
    smaller = desk.state.sampling
    desk.choose(widget.input.box, "first")
    assert desk.state.sampling == first
    assert np.array_equal(desk.pane("k-space")[1].data, painted)
    desk.choose(widget.input.box, "smaller")
    assert desk.state.sampling == smaller

    desk.viewer.layers.remove("smaller")
    desk.settle()
    assert list(desk.state.samplings.values()) == [first]


def test_a_painted_mask_comes_back_with_its_axes(desk):
    desk.viewer.add_image(np.stack([scene()] * 16))
    desk.open("mask")
    set_sampling(desk.state, mask=ArrayInput(ncs.make_mask("spiral", (48, 40)), "painted"))
    desk.settle()
    painted = desk.state.sampling["mask"]
    for order, mask in (((1, 0, 2), None), ((0, 1, 2), painted)):
        desk.viewer.dims.order = order
        desk.settle()
        assert desk.state.sampling["mask"] is mask
