from dataclasses import replace

import dask.array
import numpy as np
import pytest
import tifffile
from napari.layers import Image, Labels, Shapes
from support import scene

import napari_normal_cs as ncs
from napari_normal_cs.io.results import Saved, write_saved
from napari_normal_cs.methods.parameters import Unchosen
from napari_normal_cs.plugin.model.choosing import choose_guide, choose_source
from napari_normal_cs.plugin.model.settings import set_sampling
from napari_normal_cs.plugin.model.study_settings import Kind
from napari_normal_cs.plugin.model.summary import summary

QUICK = {"steps": 1, "iterations": 10, "guide_weight": 1.0, "guide_shift": 0}


def guide_by(bench, data, key="a", **more):
    bench.add("guide", data, **more)
    choose_source(bench.state, key)
    choose_guide(bench.state, "guide")


def script_result(bench):
    scripts, names = [], {}
    bench.files.write_script(scripts.append)
    bench.settle()
    exec(scripts[0], names)
    return scripts[0], names["result"].image


def test_any_layer_lands_on_the_input_by_the_transforms(desk):
    def ramp(rows, columns):
        return 2.0 * rows + columns

    viewer, state, wanted = desk.viewer, desk.state, np.fromfunction(ramp, (32, 32))
    volume = viewer.add_image(np.ones((3, 32, 32)), units="mm")
    fine = np.fromfunction(lambda r, c: ramp(r / 2 - 4, c / 2 - 4), (80, 80))
    halved = fine.reshape(40, 2, 40, 2).mean((1, 3))
    unread = dask.array.map_blocks(lambda: 1 / 0, chunks=((80,), (80,)), meta=fine)
    lazy = dask.array.stack([dask.array.asarray(fine), unread, unread])
    place = {"scale": (0.5, 0.5), "translate": (-4, -4), "units": "mm"}
    turned = [[0, 1, 0], [-1, 0, 31], [0, 0, 1]]
    for layer in (
        Image(fine, **place),
        Image(fine, scale=(500, 500), translate=(-4000, -4000), units="um"),
        Image(np.rot90(wanted), affine=np.array(turned), units="mm"),
        Image(np.dstack([wanted] * 3), rgb=True, contrast_limits=(0, 99), units="mm"),
        Image([np.zeros_like(fine), halved], multiscale=True, **place),
        Image(lazy, scale=(1, 0.5, 0.5), translate=(0, -4, -4), units="mm", contrast_limits=(0, 1)),
    ):
        viewer.dims.set_point(0, 0)
        layer.visible = False
        viewer.add_layer(layer)
        choose_guide(state, str(layer.unique_id))
        assert state.source.name == volume.name
        guide = state.input.guide
        assert np.allclose(guide[0] if guide.ndim == 3 else guide, wanted, atol=0.01)
        viewer.layers.remove(layer)
        assert state.sampling.guide is None


def test_drawn_edges_are_equally_strong_and_lie_where_they_were_drawn(desk):
    viewer, state = desk.viewer, desk.state
    viewer.add_image(np.ones((64, 64)))
    labels = np.zeros((64, 64), int)
    labels[:, 16:], labels[:, 32:], labels[:, 48:] = 1, 9000, 2
    box = np.array([[8, 15.5], [8, 47.5], [56, 47.5], [56, 15.5]])
    for layer, columns in (
        (Labels(labels), [15, 31, 47]),
        (Shapes(box, shape_type="rectangle"), [15, 47]),
        (Shapes(box, shape_type="ellipse"), [15, 47]),
        (Shapes(box[1:3] / 2, shape_type="line", scale=(2, 2)), [47]),
    ):
        choose_guide(state, str(viewer.add_layer(layer).unique_id))
        rises = np.abs(np.diff(np.asarray(state.input.guide)[32]))
        assert np.allclose(rises[columns], 1, atol=0.1)
        assert np.delete(rises, columns).max() < 0.1


def test_the_sample_pair_is_one_click_from_a_guided_run(desk):
    local = desk.open("local")
    form = local.parameters
    assert form.controls["regulariser"].currentText() == "orientation"
    assert form.controls["guide_weight"].isHidden()
    assert form.controls["edge_scale"].isHidden()
    desk.press(local.input.samples["follow-up"])
    assert (local.input.box.currentText(), form.guide.box.currentText()) == (
        "follow-up",
        "earlier scan",
    )
    form.controls["steps"].slider.value = 0
    desk.run(local)
    assert "The guide gained" in local.status.text()
    assert float(form.controls["guide_weight"].field.value) > 0
    assert desk.labels()[1::2] == ["guide", "disagreement with the guide"]
    assert isinstance(desk.state.run.asked["regulariser"], Unchosen)
    desk.viewer.layers["earlier scan"].translate = (1, 0)
    assert "Out of date" in local.status.text()
    desk.viewer.layers["earlier scan"].translate = (900, 0)
    desk.press(local.run_button)
    assert "does not overlap follow-up" in local.status.text()
    desk.choose(form.method, "tv")
    assert form.guide.box.isHidden()


def test_the_image_follows_an_edge_that_is_drawn_over_it(desk, drawn):
    image = ncs.load_image("sample:mri").astype("f4")
    rows, columns = np.indices(image.shape)
    radius = np.hypot(rows - 115, columns - 128)
    image += 0.3 * np.ptp(image) * (radius <= 32.5)
    desk.viewer.add_image(image)
    local = desk.open("local")
    set_sampling(desk.state, ratio=0.15)
    before = desk.run(local).copy()
    layer = desk.viewer.add_labels(np.zeros(image.shape, int), name="edges")
    desk.choose(local.parameters.guide.box, "edges")
    local.live.value = True
    desk.settle()
    assert [each for each in desk.viewer.layers if each.visible][-2:] == [desk.result, layer]
    layer.mode, layer.brush_size = "paint", 64
    for kind in ("press", "release"):
        desk.mouse(kind, layer, (115, 128))
    near = np.abs(radius - 32.5) < 2
    errors = [np.linalg.norm((each - image)[near]) for each in (before, desk.result.data)]
    assert "The guide gained" in local.status.text()
    assert errors[1] < 0.9 * errors[0]
    layer.undo()
    desk.settle()
    assert "set aside" in local.status.text()
    desk.viewer.layers.selection.active = desk.viewer.layers[0]
    desk.settle()
    assert len(desk.panes()) == 4


def test_each_input_has_its_own_guide_and_its_runs_say_so(bench):
    state, plain = bench.state, bench.run(**QUICK)
    guide_by(bench, scene() ** 2)
    guided = bench.run()
    assert state.runs.names("a") == {
        plain: "normal method, guide none",
        guided: "normal method, guide guide",
    }
    bench.add("b", scene())
    assert state.sampling.guide is None
    choose_source(state, "a")
    assert not state.is_out_of_date(guided)
    bench.put(replace(state.source, placement=state.source.placement.shifted([1, 0])))
    assert state.is_out_of_date(guided)


def test_a_sweep_can_vary_the_weight(bench):
    guide_by(bench, scene())
    bench.run(**QUICK | {"guide_weight": None})
    bench.studies.vary(0, "guide_weight")
    bench.studies.set_range(0, replace(bench.studies.plan.ranges[0], count=3))
    bench.studies.start()
    bench.settle()
    grid = bench.studies.latest[Kind.SWEEP].grid
    assert list(grid.axes["guide_weight"]) == [0, 4, 8]
    assert grid.scores[1] > grid.scores[0]


@pytest.mark.parametrize("joint", [None, "volume"])
def test_all_slices_are_guided(bench, joint):
    stack = np.stack([np.roll(scene(), n, 0) for n in range(3)])
    bench.add("stack", stack)
    guide_by(bench, stack**2, "stack")
    set_sampling(bench.state, joint=joint)
    bench.run(whole=True, **QUICK)
    assert summary(bench.state).count("The guide") == 1
    assert "The guide has weight 1." in summary(bench.state)
    assert np.allclose(bench.pictures()["guide"].image, stack[0] ** 2)


@pytest.mark.parametrize(("scale", "axes"), [(1, (1, 2)), (1.1, (1, 2)), (1.1, (0, 2))])
def test_recipes_and_scripts_carry_the_guide(bench, tmp_path, scale, axes):
    stack = np.stack([np.roll(scene(), n, 0) for n in range(16)]).astype("f4")
    own, other, recipe = (str(tmp_path / name) for name in ("a.tif", "b.tif", "r.toml"))
    tifffile.imwrite(own, stack)
    tifffile.imwrite(other, stack**2)
    bench.add("stack", stack, path=own, axes=axes)
    guide_by(bench, stack**2, "stack", scale=[1, scale, scale], path=other)
    image = bench.run(**QUICK).snapshot.image
    script, again = script_result(bench)
    assert (other in script) == (scale == 1)
    assert np.allclose(again, image, atol=1e-4)
    bench.files.save_recipe(recipe, "normal")
    bench.settle()
    choose_guide(bench.state, None)
    bench.run_recipe(recipe)
    bench.settle()
    assert bench.state.sampling.guide.layer is None
    assert np.allclose(bench.state.snapshot.image, image, atol=1e-4)


def test_a_reopened_result_has_its_guide_and_a_kept_one_can_guide(desk, tmp_path):
    measurement = ncs.simulate(scene(), ncs.make_mask("radial", scene().shape, 0.3))
    result = ncs.reconstruct(measurement, "normal", guide=scene(), **QUICK)
    write_saved(tmp_path / "r.ncs", Saved(result, None, {}))
    local = desk.open("local")
    desk.viewer.open(tmp_path / "r.ncs", plugin="napari-normal-cs")
    box = local.parameters.guide.box
    assert box.currentText() == "as saved"
    assert np.allclose(desk.run(local), result.image, atol=1e-4)
    desk.choose(box, "none")
    unguided = desk.run(local).copy()
    assert "guide" not in local.status.text()
    desk.press(local.keep_button)
    desk.choose(box, box.itemText(box.count() - 1))
    desk.run(local)
    assert np.allclose(desk.pane("guide")[0].data, unguided)
    assert "Out of date" not in local.status.text()
