"""Checking the run on screen."""

import numpy as np
import pytest
from support import frames, scene

import napari_normal_cs as ncs
from napari_normal_cs.plugin.model.readout import profile
from napari_normal_cs.plugin.model.settings import set_sampling
from napari_normal_cs.plugin.model.view import Layout
from napari_normal_cs.plugin.model.viewing import set_layout


def test_one_click_estimates_and_one_more_probes(desk, drawn):
    desk.viewer.add_image(ncs.degrade(scene(), noise=0.05))
    local = desk.open("local")
    tab = local.inspector.trust
    desk.press(tab.estimate)
    assert "press Run" in local.state.message.text
    desk.press(local.task.tasks["denoise"])
    desk.run(local)
    desk.press(tab.estimate)
    result = desk.state.run.output.whole
    assert f"estimated SNR {result.estimated_snr:.1f} dB" in local.status.text()
    assert np.array_equal(desk.pane("expected error")[0].data, ncs.estimate_error(result).map)
    assert "an estimate" in tab.finding.text()

    desk.press(tab.probe)
    layer = desk.pane("measured part")[0]
    for kind in ("press", "release"):
        desk.mouse(kind, layer, (24, 18))
    assert desk.state.run.output.whole.spot.place == (24, 18)
    assert np.array_equal(desk.pane("probe")[0].data, ncs.probe(result, (24, 18)).response)
    assert "kept" in tab.finding.text()


def test_the_estimate_takes_the_place_of_the_error_and_bands_the_profile(bench):
    set_sampling(bench.state, task="denoise")
    bench.run("tv")
    bench.trusting.estimate()
    bench.settle()
    set_layout(bench.state, Layout.OVERVIEW)
    assert list(bench.pictures())[-1] == "expected error"
    bench.state.set_view(line=((20, 0), (20, 30)))
    (band,) = profile(bench.state).errors.values()
    assert np.allclose(band[::2], bench.state.snapshot.result.expected_error[20, :31])
    assert any(name.startswith("expected error of") for name in profile(bench.state).rows()[0])
    bench.run("tv", alpha=5)
    assert "expected error" not in bench.pictures()


@pytest.mark.parametrize("noise", [0.005, 0.2])
def test_the_estimate_fills_its_colour_scale_and_the_true_error_shares_it(bench, noise):
    set_sampling(bench.state, task="denoise", degrade=True, noise=noise)
    bench.run("tv")
    bench.trusting.estimate()
    bench.settle()
    true, expected = (bench.pictures()[name] for name in ("true error", "expected error"))
    assert true.limits == expected.limits
    assert expected.image.max() > 0.4 * expected.limits[1]


@pytest.mark.parametrize("how", ["cancel", "run again"])
def test_a_check_that_is_dropped_leaves_nothing(bench, how):
    first = bench.run("normal")
    bench.trusting.estimate()
    assert bench.trusting.activity
    bench.trusting.runner.cancel() if how == "cancel" else bench.run("tv")
    bench.settle()
    assert not bench.trusting.activity
    assert bench.state.run.output.whole.expected_error is None
    assert how != "cancel" or first.output.whole.expected_error is None
    assert bench.state.layout is Layout.OVERVIEW or how != "cancel"


def test_joined_slices_are_probed_in_the_one_in_view(bench):
    bench.add("stack", frames(), position=(2, 0, 0))
    set_sampling(bench.state, joint="series")
    run = bench.run("tv")
    bench.trusting.probe((24, 18))
    bench.settle()
    assert run.output.whole.spot.place == (2, 24, 18)
    assert np.array_equal(bench.pictures()["probe"].image, run.output.whole.probe_response[2])


def test_slices_that_were_solved_apart_say_what_to_do(bench):
    bench.add("stack", frames())
    bench.run("tv", whole=True, iterations=3)
    bench.trusting.estimate()
    assert "Press Run" in bench.state.message.text
