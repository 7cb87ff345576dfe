"""The layouts that compare a run's normals with its start's. There is no window here."""

import threading

import numpy as np
import pytest
from support import assert_close, expected, frames, scene

from napari_normal_cs.figures.normals import normals_of
from napari_normal_cs.plugin.model import pictures, snapshots
from napari_normal_cs.plugin.model.readout import read_pixel
from napari_normal_cs.plugin.model.screen import shown_panes
from napari_normal_cs.plugin.model.settings import set_sampling
from napari_normal_cs.plugin.model.summary import summary
from napari_normal_cs.plugin.model.view import Layout
from napari_normal_cs.plugin.model.viewing import set_layout

LAYOUTS = Layout.NORMALS, Layout.OVERLAY, Layout.FLOW
QUICK = {"steps": 2, "iterations": 10}


def all_pictures(bench):
    found = {}
    for layout in LAYOUTS:
        set_layout(bench.state, layout)
        bench.settle()
        for shown in shown_panes(bench.state):
            assert np.isfinite(shown.picture.image).all(), shown.picture.label
            found[shown.pane.content] = shown.picture
    return found


def test_the_result_is_compared_with_step_0_and_follows_the_step_slider(bench):
    run = bench.run(**QUICK)
    start, last = normals_of(run.snapshot_at(0).image), all_pictures(bench)
    assert last["start's normals"].label.startswith("TV start normals")
    assert_close(last["start's normals"].normals, start)
    assert_close(last["result's normals"].normals, expected(**QUICK).normals)
    assert_close(last["start's and result's normals"].overlay.normals, start)
    assert_close(last["true and result's normals"].overlay.normals, normals_of(scene()))

    bench.state.set_view(step=1)
    earlier = all_pictures(bench)
    assert earlier["result's normals"].label.endswith("[step 1]")
    assert_close(earlier["result's normals"].normals, run.snapshot_at(1).result.normals)
    for name in ("start's flow", "true flow", "result's flow", "angle improved", "angle turned"):
        is_still = np.array_equal(earlier[name].image, last[name].image)
        assert is_still == (name in ("start's flow", "true flow")), name

    bench.state.set_view(step=0)
    set_layout(bench.state, Layout.NORMALS)
    assert not bench.pictures()["angle improved"].image.any()


def test_with_no_reference_the_maps_show_how_far_the_normals_turned(bench):
    set_sampling(bench.state, task="denoise")
    bench.run(**QUICK)
    found = all_pictures(bench)
    assert not any("true" in name for name in found)
    assert found["angle turned"].image.max() > 0
    assert "true" not in summary(bench.state)


@pytest.mark.parametrize("method", ["tv", "nltv", "nl-normal"])
def test_every_method_is_compared_with_some_start(bench, method):
    run = bench.run(method)
    found = all_pictures(bench)
    start, improved = found["start's normals"], found["angle improved"]
    is_stepped = len(run.stages) > 1 and run.stages[0].step == 0
    image = run.snapshot_at(0).image if is_stepped else run.snapshot.preview.zero_filled
    assert start.label.startswith("zero-filled") != is_stepped
    assert_close(start.normals, normals_of(image))
    assert improved.image.mean() > 0


@pytest.mark.parametrize("joint", [None, "series", "volume"])
def test_a_stacks_slice_is_compared_with_its_own_start(bench, joint):
    stack = frames(4, (20, 16))
    bench.add("stack", stack, position=(2, 0, 0))
    set_sampling(bench.state, joint=joint)
    set_layout(bench.state, Layout.NORMALS)
    run = bench.run(whole=True, **QUICK)
    found = all_pictures(bench)
    start = run.snapshot_at(0).image if joint else run.snapshot.preview.zero_filled
    assert_close(found["start's normals"].normals, normals_of(start))
    assert_close(found["true normals"].normals, normals_of(stack[2]))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_worker_prepares_all_that_the_panes_need(bench, monkeypatch, layout):
    threads = set()

    def watch(module, name):
        function = getattr(module, name)
        monkeypatch.setattr(
            module, name, lambda *given: threads.add(threading.current_thread()) or function(*given)
        )

    for name in ("flow_picture", "local_mean", "angle_turned"):
        watch(pictures, name)
    for name in ("normals_of", "angle_between"):
        watch(snapshots, name)
    set_layout(bench.state, layout)
    bench.reconstructing.image_arrived.connect(bench.pictures)
    bench.run(**QUICK)
    assert threads
    assert threading.main_thread() not in threads


def test_the_method_is_never_called_just_normal(bench):
    run = bench.run(**QUICK)
    assert bench.state.runs.names("a")[run] == "normal method"
    assert bench.pictures()["result"].label.startswith("normal method  ")
    assert summary(bench.state).startswith("normal method: ")
    assert "intensity: result" in read_pixel(bench.state, (9, 9), None)
