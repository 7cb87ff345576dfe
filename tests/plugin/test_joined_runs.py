"""Slices that are solved together have all that a single one has. There is no window here."""

import nibabel
import numpy as np
import pytest
from support import assert_close, ball, frames

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.fourier import to_kspace
from napari_normal_cs.plugin.model.screen import shown_panes
from napari_normal_cs.plugin.model.settings import set_parameters, set_sampling
from napari_normal_cs.plugin.model.summary import summary
from napari_normal_cs.plugin.model.view import Layout, Pane
from napari_normal_cs.plugin.model.viewing import pick_pixel, set_layout, set_panes

STACK = frames(12, (20, 16))
MASK = ncs.make_mask("radial", (20, 16))
PARTS = {"region": slice(2, 11), "whole": slice(0, 12)}  # Around slice 6.
QUICK = {"steps": 2, "iterations": 10}
extents = pytest.mark.parametrize("extent", PARTS)
joints = pytest.mark.parametrize("joint", ["series", "volume"])


def solved(bench, joint, extent, method, **params):
    """Return the measurement that a run around slice 6 should solve, and that slice's number."""
    bench.add("stack", STACK, position=(6, 0, 0))
    set_sampling(bench.state, joint=joint)
    bench.run(method, whole=extent == "whole", **params)
    return ncs.simulate(STACK[PARTS[extent]], MASK), 6 - PARTS[extent].start


@extents
@joints
def test_every_step_has_its_image_and_its_residual(bench, joint, extent):
    measurement, at = solved(bench, joint, extent, "normal", **QUICK)
    states = ncs.iterate(measurement, joint=joint, **QUICK)
    ends = {state.history[-1].step: state.image for state in states if state.history}
    set_panes(bench.state, [Pane("result"), Pane("k-space residual")])
    for step in (0, 1, 2):
        bench.state.set_view(step=step)
        result, residual = bench.pictures().values()
        assert_close(result.image, ends[step][at])
        misfit = np.abs(to_kspace(ends[step][at]) - measurement.kspace[at]) * MASK
        assert_close(residual.image, misfit, 0.05)
        assert ("After step" in summary(bench.state)) == (step < 2)
    assert bench.state.run.curve[-1][1] == pytest.approx(ncs.snr(STACK[PARTS[extent]], ends[2]))


@extents
@joints
@pytest.mark.parametrize("method", ["nltv", "low-rank"])
def test_a_click_shows_the_similar_patches(bench, joint, extent, method):
    quick = {"steps": 1, "iterations": 5} if method == "nltv" else {"steps": 1, "rounds": 1}
    _, at = solved(bench, joint, extent, method, **quick)
    whole = bench.state.run.output.whole
    is_graph = whole.groups is None
    found = whole.neighbours(9, 7, depth=at)[0] if is_graph else whole.group(9, 7, depth=at)[::-1]
    pick_pixel(bench.state, (9, 7))
    assert np.array_equal(bench.state.snapshot.similar_to((9, 7)).middles, found[:, -2:])
    elsewhere = f"Other slices hold {np.count_nonzero(found[:, 0] != at)} of them."
    assert (elsewhere in bench.state.message.text) == (joint == "volume")


def test_a_click_in_a_cropped_region_counts_from_the_layers_corner(bench):
    bench.add("wide", ncs.degrade(np.tile(frames(2, (12, 40)), 6), noise=0.05))
    set_sampling(bench.state, task="denoise", joint="series")
    run = bench.run("nltv", steps=1, iterations=3)
    assert run.recipe.region == ((0, 2), (0, 12), (24, 216))
    found = run.output.whole.neighbours(5, 6)[0]
    assert np.array_equal(run.snapshot.similar_to((5, 30)).middles, np.add(found, (0, 24)))
    pick_pixel(bench.state, (5, 3))
    assert bench.state.view.picked is None


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("joint", [None, "series", "volume"])
@pytest.mark.parametrize("axes", [(2, 3), (1, 3), (0, 1)])
def test_a_script_gives_the_run_again(bench, tmp_path, axes, joint, whole):
    data = np.random.default_rng(0).random((4, 5, 10, 4), np.float32)
    np.save(path := tmp_path / "a.npy", data)
    bench.add("a", data, axes=axes, position=(1, 2, 3, 1), path=str(path), scale=(1, 3, 1, 2))
    set_sampling(bench.state, task="denoise", degrade=True, noise=0.1, joint=joint)
    run, scripts = bench.run("tv", whole=whole, iterations=3), []
    bench.files.write_script(scripts.append)
    bench.settle()
    exec(scripts[0], names := {})
    made = names["result"]
    order = range(made.image.ndim) if "transpose" in scripts[0] else np.argsort(run.extent.axes)
    assert np.array_equal(made.image, run.output.image.transpose(order))
    assert made.geometry == run.output.geometry.transposed(order)


@pytest.mark.parametrize(
    ("axis", "spacing"), [(0, (4, 1, 2)), (1, None), (2, (1, 3, 1)), (3, None)]
)
def test_a_recipes_axis_and_spacing_are_honoured_and_saved(bench, tmp_path, axis, spacing):
    data = np.random.default_rng(0).random((5, 6, 7, 8), np.float32)
    acquisition = ncs.Acquisition(task="denoise", spacing=spacing)
    settings = {"method": "tv", "params": {"iterations": 3, "alpha": 9}, "joint": "volume"}
    recipe = ncs.Recipe(acquisition=acquisition, axis=axis, **settings)
    ncs.save_recipe(tmp_path / "in.toml", recipe)
    bench.add("b", data)
    bench.run_recipe(str(tmp_path / "in.toml"))
    bench.settle()
    run = bench.run("tv", whole=True)
    assert_close(
        run.output.image.transpose(np.argsort(run.extent.axes)), ncs.run(data, recipe).image
    )
    bench.files.save_recipe(str(tmp_path / "out.toml"), "tv")
    bench.settle()
    saved = ncs.load_recipe(tmp_path / "out.toml")
    assert (saved.axis, saved.acquisition.spacing) == (axis, spacing)


def test_rolled_axes_that_no_recipe_describes_are_refused(bench, tmp_path):
    bench.add("b", np.ones((5, 6, 7, 8)), axes=(0, 1))
    bench.files.save_recipe(str(tmp_path / "r.toml"), "tv")
    assert "Restore the original axis order" in bench.state.message.text
    assert not (tmp_path / "r.toml").exists()


@pytest.mark.parametrize("width", [3, 4])
def test_a_narrow_layer_is_not_colour(bench, tmp_path, width):
    bench.add("narrow", data := STACK[..., 6 : 6 + width])
    set_sampling(bench.state, task="denoise")
    assert_close(bench.run("zero-filled", whole=True).output.image, data)
    bench.files.export_image(str(tmp_path / "a.nii"))
    bench.settle()
    assert nibabel.load(tmp_path / "a.nii").shape == data.shape[::-1]


@pytest.mark.parametrize(
    "blur", [{"blur": 1.0, "axial_blur": 1.5}, {"blur": 0.0, "axial_blur": 1.5}, {"blur": 1.0}]
)
def test_the_observed_pane_is_the_problem_that_run_solves(bench, blur):
    volume, state = ball((9, 20, 16), (3, 1, 1), 6), bench.state
    bench.add("ball", volume, position=(3, 0, 0))
    set_sampling(state, task="deblur", degrade=True, noise=0.02, joint="volume", **blur)
    set_parameters(state, "tv", {"iterations": 2})
    set_layout(state, Layout.OVERVIEW)
    widths = blur.get("axial_blur", 0), blur["blur"], blur["blur"]
    seen = ncs.degrade(volume, blur=widths if widths[0] else widths[1], noise=0.02)[3]
    for action in (lambda: None, lambda: bench.run("tv"), lambda: bench.run("tv", whole=True)):
        action()
        bench.settle()
        observed = shown_panes(state)[1].picture
        assert_close(observed.image, seen)
        assert observed.label == f"observed  {ncs.snr(volume[3], seen):.2f} dB"
