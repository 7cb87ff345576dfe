"""The library, the command line, recipes and scripts give one result, and say what ran."""

from dataclasses import replace

import numpy as np
import pytest
from support import METHODS, assert_close, coil_kspace, complex_scene, frames, lit, scene

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.fourier import to_kspace
from napari_normal_cs.acquisition.problem import robust_range
from napari_normal_cs.cli import main
from napari_normal_cs.io import scripts

MASK = ncs.make_mask("radial", (48, 40), 0.4)


@pytest.mark.parametrize(
    "flags",
    [
        "--kind radial --noise 0.02 --slice 2",
        "--kind cartesian --vary-mask --joint series",
        "--blur 1 --axial-blur 1 --joint volume --voxel 2 1 1 --region 1 4 8 40 0 30",
        "--task denoise --axis 2 --slice 20",
        "--task denoise --region 8 40 0 30",
    ],
)
def test_every_way_in_gives_the_same_image(flags, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("in.npy", frames())
    words = f"reconstruct in.npy --method tv {flags} --save-recipe r.toml -o out.npy"
    assert main(words.split()) == 0
    recipe, expected = ncs.load_recipe("r.toml"), np.load("out.npy")
    exec(
        scripts.write_script(recipe, scripts.from_file("in.npy", recipe, is_scan=False)),
        names := {},
    )
    for done in (ncs.run("in.npy", "r.toml"), ncs.run(frames(), recipe), names["result"]):
        assert np.array_equal(done.image, expected)


def test_a_region_is_solved_as_that_part_alone_at_the_scale_of_the_whole():
    noisy, region = ncs.degrade(frames(), noise=0.05), ((1, 3), (8, 40), (4, 30))
    denoising = ncs.Acquisition(task="denoise")
    done = ncs.run(noisy, ncs.Recipe(acquisition=denoising, joint="volume", region=region))
    part = replace(ncs.observe(noisy[1:3, 8:40, 4:30]), scale=robust_range(noisy))
    assert np.array_equal(done.image, ncs.reconstruct(part, joint="volume").image)


@pytest.mark.parametrize("second", ["--normals out.npy", "--save-recipe ./out.npy"])
def test_two_outputs_cannot_share_a_name(second, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(f"reconstruct sample:phantom --kind radial -o out.npy {second}".split()) == 1
    assert "would both write" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def scanned(kspace, **options):
    noise = np.random.default_rng(0).normal(0, 0.02, (*kspace.shape, 2)) @ [1, 1j]
    return ncs.Measurement(kspace + noise, MASK, **options)


def spokes():
    points = ncs.make_trajectory("radial", (48, 40), 24)
    made = ncs.simulate(complex_scene(), trajectory=points, noise=0.02)
    return ncs.Measurement.from_trajectory(made.kspace, points, (48, 40))


MEASUREMENTS = {
    "scan": lambda: scanned(to_kspace(complex_scene())),
    "coils": lambda: scanned(coil_kspace(), coil_axis=0),
    "spokes": spokes,
    "blurred": lambda: ncs.observe(ncs.degrade(scene(), blur=1, noise=0.02), blur=1),
    "counts": lambda: ncs.observe(
        ncs.degrade(lit(scene()), blur=1, photons=50), blur=1, gain=scene().max() / 50
    ),
}


@pytest.mark.parametrize("method", ["normal", "nl-normal"])
@pytest.mark.parametrize("kind", MEASUREMENTS)
def test_giving_what_would_be_estimated_changes_nothing(kind, method):
    measurement = MEASUREMENTS[kind]()
    first = ncs.reconstruct(measurement, method, steps=2)
    given = replace(measurement, noise_std=first.noise_std, scale=measurement.intensity_scale())
    again = ncs.reconstruct(given, method, **first.params)
    assert again.params == first.params
    assert_close(again.image, first.image, 1e-6)


@pytest.mark.parametrize("photons", [None, 200])
def test_a_camera_s_estimates_can_be_given_back(photons):
    seen = ncs.degrade(scene((96, 96)), noise=0.002, photons=photons)
    first = ncs.observe(seen)
    again = ncs.observe(seen, gain=first.gain, offset=first.offset, noise_std=first.noise_std)
    assert (first.gain is None) == (photons is None)
    assert np.array_equal(*(ncs.reconstruct(each, "tv").image for each in (first, again)))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["scan", "counts"])
def test_params_leave_nothing_open_that_ran(kind, method):
    result = next(ncs.iterate(MEASUREMENTS[kind](), method))
    assert result.params.get("regulariser") != "spectral"
    left_open = {name for name, value in result.params.items() if value is None} - {"guide_weight"}
    assert not left_open


def test_a_stack_reports_the_parameters_that_its_slices_share():
    noisy = np.stack([ncs.degrade(scene(), noise=level) for level in (0.02, 0.1)])
    denoising = ncs.Acquisition(task="denoise", gain=0)
    params = ncs.reconstruct_stack(noisy, "low-rank", acquisition=denoising).params
    assert (params["alpha"], params["rounds"]) == (None, 4)


def test_a_row_of_a_full_scan_is_its_own_reference():
    scan = ncs.Measurement(to_kspace(np.stack([frames(3)] * 2) + 0j), np.ones((48, 40)))
    acquisition = ncs.Acquisition(mask=MASK)
    done = ncs.run(
        scan, ncs.Recipe(method="tv", acquisition=acquisition, joint="volume", slice=(1, 0))
    )
    assert_close(done.reference, frames(3))


def test_a_stack_tells_each_kind_of_its_slices_notes_once():
    noisy = np.random.default_rng(0).normal(100, 5, (4, 32, 32))
    noisy[1:, 8, 8] = noisy[2, 20, 20] = 4095
    (note,) = ncs.reconstruct_stack(noisy, "tv", acquisition=ncs.Acquisition(task="denoise")).notes
    assert note.startswith("At slice 1, and likewise in 2 more: 1 hot or dead")
