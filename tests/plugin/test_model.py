"""The model alone, with no viewer and no window."""

import numpy as np
import pytest
from support import assert_close, coil_kspace, expected, scene

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.fourier import to_kspace
from napari_normal_cs.plugin.model import runs
from napari_normal_cs.plugin.model.choosing import choose_source, set_sources
from napari_normal_cs.plugin.model.history import bring_back, forget_run, keep_run
from napari_normal_cs.plugin.model.pictures import CONTENTS
from napari_normal_cs.plugin.model.readout import profile, read_pixel
from napari_normal_cs.plugin.model.screen import shown_panes
from napari_normal_cs.plugin.model.settings import (
    paint_mask,
    set_live,
    set_parameters,
    set_sampling,
    use_preset,
)
from napari_normal_cs.plugin.model.snapshots import Field
from napari_normal_cs.plugin.model.sources import ScanFile
from napari_normal_cs.plugin.model.stack_view import StackView
from napari_normal_cs.plugin.model.study_settings import Kind, Range
from napari_normal_cs.plugin.model.summary import summary
from napari_normal_cs.plugin.model.view import RESULT, Layout, Pane
from napari_normal_cs.plugin.model.viewing import set_layout, set_panes


def test_each_input_has_its_own_runs_and_way_of_measuring(bench):
    state = bench.state
    set_sampling(state, kind="spiral")
    first = bench.run()
    bench.add("b", scene()[::-1])
    assert (state.run, state.sampling["kind"]) == (None, "spiral")
    assert "SNR" not in summary(state)
    set_sampling(state, task="denoise")
    assert np.array_equal(
        bench.run().snapshot.image, ncs.reconstruct(ncs.observe(scene()[::-1])).image
    )
    choose_source(state, "a")
    assert (state.run, state.sampling["task"]) == (first, "sample")
    assert not state.is_out_of_date(first)
    set_sources(state, [state.sources["b"]])
    assert (state.source.key, [run.input.source.key for run in state.runs]) == ("b", ["b"])


@pytest.mark.parametrize(
    "edit",
    [
        lambda state: set_parameters(state, "normal", {"mu": 2}),
        lambda state: set_parameters(state, "tv", {}),
        lambda state: use_preset(state, "normal", "piecewise-constant"),
        lambda state: set_sampling(state, noise=0.1),
        lambda state: set_sampling(state, task="deblur"),
        lambda state: paint_mask(state, np.ones((48, 40))),
    ],
)
def test_any_edit_dates_the_result_and_a_click_on_the_run_undoes_it(bench, edit):
    run, state = bench.run(), bench.state
    edit(state)
    assert "Out of date" in summary(state)
    assert bench.pictures()["result"].label.endswith("(out of date)")
    bring_back(state, run)
    assert "Out of date" not in summary(state)
    assert np.array_equal(bench.run(state.parameters.method).snapshot.image, run.snapshot.image)


def test_runs_are_named_by_what_differs_and_compared_with_the_last(bench):
    first, second = bench.run(), bench.run(gamma=0.3)
    change = ncs.snr(scene(), expected(gamma=0.3).image) - ncs.snr(scene(), expected().image)
    assert f"({change:+.2f})" in summary(bench.state)
    assert second.previous == (first.snapshot, first.curve)
    set_layout(bench.state, Layout.CHANGES)
    assert np.array_equal(
        bench.pictures()["difference from previous run"].image,
        second.snapshot.image - first.snapshot.image,
    )
    bench.run(gamma=0.3)
    assert list(bench.state.runs.names("a").values()) == [
        "normal method, gamma 0.8",
        "normal method, gamma 0.3",
    ]
    set_sampling(bench.state, ratio=0.4)
    bench.run("tv")
    assert list(bench.state.runs.names("a").values())[1:] == [
        "normal method, gamma 0.3, ratio 0.2",
        "tv, ratio 0.4",
    ]


def test_old_runs_make_room_unless_they_are_kept(bench, monkeypatch):
    monkeypatch.setattr(runs, "MOST_RUNS", 2)
    keep_run(bench.state, bench.run("tv", iterations=1))
    for iterations in (2, 3, 4, 5):
        bench.run("tv", iterations=iterations)
    assert [run.asked["iterations"] for run in bench.state.runs.of("a")] == [1, 4, 5]


@pytest.mark.parametrize("method", ["normal", "nl-normal"])
def test_every_outer_step_can_be_gone_back_to(bench, method):
    bench.run(method, steps=3)
    measurement = bench.state.measurement.measurement
    ends, checks = {}, 0
    for state in ncs.iterate(measurement, method, steps=3):
        if len(state.history) > checks:
            ends[state.history[-1].step], checks = state, len(state.history)
    assert {1, 2, 3} <= ends.keys()
    ends[3] = state  # The last step is the result, whose normals may follow its last check.
    bench.state.set_view(bench.state.view.with_arrows(RESULT, True))
    for step in (2, 1, 3):
        bench.state.set_view(step=step)
        picture = bench.pictures()["result"]
        fitted = ends[step].normals if method == "normal" else ends[step].guiding_normals
        assert np.array_equal(picture.image, ends[step].image)
        assert (fitted is None and step == 1) or np.array_equal(picture.normals, fitted)
        assert (f"step {step}" in picture.label) == (step < 3)


def test_the_default_nonlocal_run_does_not_complain_and_a_starved_one_does(bench):
    bench.run("nl-normal")
    assert "iterations" in summary(bench.state)
    assert "Raise" not in summary(bench.state)
    bench.run("tv", iterations=3)
    assert "Raise iterations" in summary(bench.state)


def test_with_no_reference_the_panes_show_the_change_and_the_residual(bench):
    scan = ncs.Measurement(coil_kspace(), coil_axis=0).undersample(
        ncs.make_mask("poisson", (48, 40), 0.4, centre=0.3)
    )
    bench.add("scan", scan.zero_filled(), file=ScanFile(scan, "scan.npy"))
    result, pictures = bench.run("tv", alpha=30).snapshot.result, bench.pictures()
    assert list(pictures) == [
        "zero-filled",
        "result",
        "what the method changed",
        "k-space residual",
    ]
    assert_close(
        pictures["what the method changed"].image, np.abs(result.image) - scan.zero_filled()
    )

    bench.add(
        "one coil", scene(), file=ScanFile(scan := ncs.Measurement(scan.kspace[0]), "one.npy")
    )
    image = bench.run("tv", alpha=30).snapshot.result.image
    misfit = np.abs(to_kspace(image) - scan.kspace) * scan.mask
    assert_close(bench.pictures()["k-space residual"].image, misfit, 1e-3)
    share = 100 * np.linalg.norm(misfit) / np.linalg.norm(scan.kspace)
    assert bench.pictures()["k-space residual"].label.endswith(f"{share:.2g} %")


@pytest.mark.parametrize("method", ["zero-filled", "edge", "normal", "nltv", "nl-normal"])
def test_every_pane_has_a_picture_or_says_why_not(bench, method):
    bench.run(method)
    for content in CONTENTS:
        set_panes(bench.state, [Pane(content)])
        (shown,) = shown_panes(bench.state)
        assert np.isfinite(shown.picture.image).all() != shown.is_blank
        assert shown.picture.limits[0] < shown.picture.limits[1]
        assert shown.is_blank == shown.picture.label.startswith(f"{content}: ")
        assert shown.is_blank or shown.picture.image.std() > 0 or method == "zero-filled"


def test_the_readout_and_the_profile_agree_with_the_arrays(bench):
    ramp = np.tile(np.linspace(0, 1, 12, dtype=np.float32) ** 2, (10, 1))
    bench.add("ramp", ramp)
    set_sampling(bench.state, ratio=1.0)
    snapshot = bench.run().snapshot
    bench.state.set_view(field=Field.OWN, line=((2, 3), (2, 9)))
    text = read_pixel(bench.state, (4, 8), None)
    assert f"reference {ramp[4, 8]:.4g}" in text
    assert f"edge weights {snapshot.result.edge_weights[4, 8]:.3g}" in text
    assert text.endswith("direction 0°   length 1.00   0° off the true one")
    along = profile(bench.state)
    assert list(along.values) == ["reference", "all samples", "normal method", "error"]
    assert np.allclose(
        along.values["reference"], np.interp(3 + along.distances, range(12), ramp[2])
    )
    assert along.distances[-1] == 6


@pytest.mark.parametrize("kind", Kind)
def test_applying_a_trial_leaves_alpha_to_follow_the_next_inputs_noise(bench, kind):
    state = bench.state
    set_sampling(state, noise=0.05)
    bench.studies.set_plan(
        kind=kind, searched="tv", budget=5, ranges=(Range("mu", "1", "2", 2), None)
    )
    bench.studies.start()
    bench.settle()
    trial = bench.studies.selected
    bench.apply_trial()
    bench.settle()
    assert state.snapshot.snr == trial.score
    assert state.parameters[trial.method]["alpha"] is None or kind is Kind.SEARCH
    bench.add("b", scene()[::-1])
    assert state.parameters[trial.method]["alpha"] is None
    assert bench.studies.study is None


def test_a_typed_alpha_is_kept_for_the_next_input(bench):
    bench.run(alpha=77)
    bench.add("b", scene()[::-1])
    assert bench.state.parameters["normal"]["alpha"] == 77


def test_live_follows_every_change_but_does_not_repeat_a_run(bench):
    set_live(bench.state, True, "normal")
    for gamma in (0.1, 0.2, 0.3):
        set_parameters(bench.state, "normal", {"gamma": gamma})
    bench.settle()
    (run,) = bench.state.runs
    assert np.array_equal(run.snapshot.image, expected(gamma=0.3).image)
    bring_back(bench.state, run)
    assert bench.idle


def test_a_pane_can_hold_any_run_until_it_is_deleted(bench):
    first = bench.run("tv")
    bench.run()
    set_panes(bench.state, [Pane("result", first), RESULT, Pane("error")])
    assert np.array_equal(shown_panes(bench.state)[0].picture.image, expected(method="tv").image)
    forget_run(bench.state, first)
    assert bench.state.panes == (RESULT, Pane("error"))


@pytest.mark.parametrize("axes", [(2, 3), (0, 3), (1, 2)])
@pytest.mark.parametrize("is_rgb", [False, True])
def test_a_stack_of_results_indexes_as_its_source_does(bench, axes, is_rgb):
    data = np.random.default_rng(0).random((2, 5, 6, 7, *[3] * is_rgb), np.float32)
    chosen = bench.add("b", data, is_rgb=is_rgb, axes=axes)
    stored = chosen.dataset.data
    view = StackView(np.moveaxis(stored, -1, -3) if is_rgb else stored, chosen)
    assert view.shape == data.shape
    for key in np.s_[
        (), 1, (-1, 2), (1, slice(1, 3), 4), (slice(None), 0, slice(None), 6), (..., 2)
    ]:
        assert np.array_equal(view[key], data[key])
