"""Choosing the blur to remove: a Gaussian, a microscope's, or a layer's."""

from dataclasses import replace

import numpy as np
import pytest
from support import scene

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
