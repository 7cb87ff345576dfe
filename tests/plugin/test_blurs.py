"""Choosing the blur to remove: a Gaussian, a microscope's, or a layer's."""

from dataclasses import replace

import numpy as np
import pytest
from support import scene

import napari_normal_cs as ncs
from napari_normal_cs.plugin.model.choosing import set_sources
from napari_normal_cs.plugin.model.sampling import ArrayInput
from napari_normal_cs.plugin.model.settings import set_sampling


def sized(source, scale):
    units = ["micrometer"] * len(scale)
    return replace(source, placement=replace(source.placement, scale=list(scale), units=units))


@pytest.mark.parametrize("scale", [(0.05, 0.05), (0.3, 0.05, 0.05)])
def test_a_psf_has_the_pixel_size_of_its_layer(bench, scale):
    state, image = bench.state, sized(bench.state.source, (0.1, 0.1))
    psf = bench.add("psf", np.ones((3, 7, 7)[-len(scale) :]))
    bench.put(image)
    set_sampling(state, task="deblur", degrade=True, psf=ArrayInput.from_layer(psf))
    assert state.sampling.acquisition().psf_spacing is None
    set_sources(state, [image, sized(psf, scale)])
    assert state.sampling.acquisition().psf_spacing == pytest.approx(scale)
    assert max(bench.run("tv", iterations=5).snapshot.result.measurement.psf.shape) < 7
    set_sources(state, [image])
    assert state.sampling["psf_spacing"] is None


@pytest.mark.parametrize(("task", "reason"), [("sample", "k-space"), ("denoise", "undoes a blur")])
def test_richardson_lucy_says_why_it_only_deblurs(bench, task, reason):
    set_sampling(bench.state, task=task)
    bench.reconstructing.run("richardson-lucy")
    bench.settle()
    assert bench.state.message.is_error
    assert reason in bench.state.message.text
    assert bench.state.run is None
    set_sampling(bench.state, task="deblur", degrade=True)
    run = bench.run("richardson-lucy")
    assert run.snapshot.snr > run.snapshot.preview.zero_filled_snr


def test_the_rows_say_which_blur_is_removed(desk):
    desk.viewer.add_image(scene(), scale=(0.1, 0.1), units=("um", "um"))
    local = desk.open("local")
    desk.press(local.task.tasks["deblur"])
    rows = local.task.controls
    assert (rows["psf"].currentText(), rows["microscope"].currentText()) == ("Gaussian", "none")
    desk.choose(rows["microscope"], "confocal")
    assert rows["psf"].currentText() == "the microscope's"
    assert local.task_label.text() == "Deblur (confocal, NA 1.4, 520 nm)"
    for name in ("aperture", "wavelength", "refractive_index"):
        assert not rows[name].isAncestorOf(rows[name].auto.native)
    desk.choose(local.parameters.method, "richardson-lucy")
    assert desk.run(local).shape == scene().shape


def test_a_restoration_shows_its_noise_and_what_is_left_of_it(desk):
    light = 20 + 300 * scene((128, 128))
    desk.viewer.add_image(3.0 * np.random.default_rng(0).poisson(light))
    local = desk.open("local")
    tabs = local.inspector
    assert not tabs.isTabVisible(tabs.indexOf(tabs.noise))
    desk.press(local.task.tasks["denoise"])
    desk.run(local)
    _, _, removed, residual = (pane[0] for pane in desk.panes())
    assert removed.name == "what was removed"
    assert removed.data.std() > 0.1 * removed.contrast_limits[1]
    assert residual.name.startswith("residual / noise")
    assert residual.data.std() == pytest.approx(1, abs=0.15)

    gain = local.task.controls["gain"]
    assert gain.value is None
    assert float(gain.field.value) == pytest.approx(3, rel=0.1)
    assert tabs.isTabVisible(tabs.indexOf(tabs.noise))
    line, measured = tabs.noise.series
    ratios = measured.y / np.interp(measured.x, line.x, line.y)
    assert np.median(ratios) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("joint", [None, "series", "volume"])
def test_the_residual_of_a_deblurring_is_noise(bench, joint):
    seen = ncs.degrade(np.stack([scene()] * 6), blur=1, noise=0.02)
    bench.add("stack", seen)
    set_sampling(bench.state, task="deblur", blur=1.0, joint=joint)
    residual = bench.run("tv").snapshot.noise_residual
    assert residual.shape == seen.shape[1:]
    assert residual.std() == pytest.approx(1, abs=0.2)
