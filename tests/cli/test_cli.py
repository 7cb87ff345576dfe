import json
import re
import sys

import imageio.v3 as iio
import numpy as np
import pytest
from support import METHODS, assert_close, ball, coil_kspace, scene

import napari_normal_cs as ncs
from napari_normal_cs.cli import main
from napari_normal_cs.cli.parser import build_parser
from napari_normal_cs.methods.registry import PARAMETERS


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("image.npy", scene())
    np.save("stack.npy", np.stack([scene(), 2 * scene(), 3 * scene()]))
    np.save("scan.npy", coil_kspace())

    def run(command, status=0):
        try:
            found = main(command.split())
        except SystemExit as end:
            found = end.code
        out, error = capsys.readouterr()
        assert found == status, error
        return error if status else json.loads(out) if "--json" in command else out

    return run


def test_mask_simulate_and_reconstruct_match_the_library(run):
    mask = ncs.make_mask("spiral", (48, 40), 0.4, seed=2)
    assert run("mask spiral --shape 48 40 --ratio 0.4 --seed 2 -o m.png --json")["ratio"] == 0.4
    run("simulate image.npy --mask m.png --noise 0.02 -o s.ncs")
    report = run("reconstruct s.ncs --gamma 0.5 --edge-scale 9 --steps 2 -o r.ncs --json")
    expected = ncs.reconstruct(
        ncs.simulate(scene(), mask, noise=0.02), gamma=0.5, edge_scale=9, steps=2
    )
    assert np.array_equal(ncs.load_result("r.ncs").image, expected.image)
    assert (report["params"], report["snr"]) == (expected.params, ncs.snr(scene(), expected.image))


def test_a_full_scan_is_its_own_reference_and_exports_for_bart(run):
    assert (
        run("reconstruct scan.npy --kind poisson --ratio 0.4 --centre 0.3 -o r.tif --json")["snr"]
        > 20
    )
    run("simulate scan.npy --kind cartesian -o k.cfl")
    assert_close(ncs.load("k.cfl").kspace, coil_kspace() * ncs.make_mask("cartesian", (48, 40)))


@pytest.mark.parametrize("flags", ["--kind radial --noise 0.03", "--blur 1 --degrade --noise 0.01"])
@pytest.mark.parametrize("scorer", ["", "--held-out"])
def test_a_tuned_recipe_gives_the_tuned_image(run, flags, scorer):
    report = run(
        f"tune image.npy {flags} {scorer} --method tv --budget 4 "
        "--save-recipe r.toml -o a.npy --json"
    )
    assert (report["trials"], "snr" in report) == (4, not scorer)
    run("reconstruct image.npy --recipe r.toml -o b.npy")
    assert np.array_equal(np.load("a.npy"), np.load("b.npy"))
    assert (
        run("reconstruct image.npy --recipe r.toml --alpha 7 -o c.npy --json")["params"]["alpha"]
        == 7
    )


def test_compare_gives_a_table_and_a_figure(run, tmp_path):
    (tmp_path / "image.npy").rename("$x_{$.npy")
    table = run("compare $x_{$.npy --kind radial -o f.png --csv t.csv").splitlines()
    assert tuple(line.split()[0] for line in table[1:]) == METHODS
    assert iio.imread("f.png").shape[1] > 1000
    assert len((tmp_path / "t.csv").read_text("utf-8").splitlines()) == 1 + len(METHODS)


def test_a_picture_marks_the_pixels_to_score(run):
    within = scene() > 0.3
    iio.imwrite("marked.png", np.uint8(255 * within))
    flags = "image.npy --kind radial --within marked.png --json"
    tuned = run(f"tune {flags} --method tv --budget 1 -o a.npy")
    (compared,) = run(f"compare {flags} --methods tv")["methods"]
    snr = ncs.snr(scene()[within], np.load("a.npy")[within])
    assert tuned["score"] == compared["snr"] == snr != tuned["snr"]


def test_stacks_are_done_whole_or_by_slice(run):
    run("reconstruct stack.npy --kind radial --slice 1 -o one.npy --save-recipe r.toml")
    assert "slice (1,) alone" in run("reconstruct stack.npy --recipe r.toml -o same.npy")
    assert np.array_equal(np.load("one.npy"), np.load("same.npy"))
    run("reconstruct stack.npy --recipe r.toml --all-slices -o all.npy")
    assert run("reconstruct stack.npy --recipe r.toml -o all.zarr --json")["done"] == 3
    assert np.array_equal(ncs.load_image("all.zarr")[:], np.load("all.npy"))
    assert "other settings" in run("reconstruct stack.npy --recipe r.toml --mu 9 -o all.zarr", 1)
    run("reconstruct stack.npy --recipe r.toml --mu 9 -o all.zarr --force")


def test_a_failed_slice_fails_the_command_but_keeps_the_rest(run):
    np.save("stack.npy", np.stack([scene(), np.nan * scene()]))
    assert "slices (1,)" in run("reconstruct stack.npy --kind radial -o out.npy", 1)
    assert np.load("out.npy")[0].any()


@pytest.mark.parametrize(
    ("command", "there"),
    [
        ("mask radial --shape 8 8 -o x.png", "x.png"),
        ("simulate image.npy --kind radial -o x.cfl", "x.hdr"),
        ("reconstruct image.npy --kind radial -o y.ncs --save-recipe x.toml", "x.toml"),
        ("tune image.npy --kind radial --budget 1 -o x.ncs", "x.ncs"),
        ("compare image.npy --kind radial --methods tv --csv x.csv", "x.csv"),
    ],
)
def test_nothing_is_overwritten_without_force(run, tmp_path, command, there):
    (tmp_path / there).write_text("mine")
    assert "--force" in run(command, 1)
    assert (tmp_path / there).read_text() == "mine"
    run(f"{command} --force")
    assert (tmp_path / there).read_bytes() != b"mine"


@pytest.mark.parametrize(
    ("command", "status", "cause"),
    [
        ("", 2, "required"),
        ("reconstruct image.npy --gamma high -o x.npy", 2, "--gamma"),
        ("reconstruct nowhere.png -o x.npy", 1, "no file"),
        ("reconstruct image.npy -o x.npy", 1, "needs a mask"),
        ("reconstruct image.npy --kind radial --gamma 3 -o x.npy", 1, "from 0 to 1"),
        ("reconstruct image.npy --kind radial --method tv --mu 3 -o x.npy", 1, "parameter of tv"),
        ("reconstruct image.npy --kind radial -o x.doc", 1, "extension"),
        ("reconstruct image.npy --kind radial -o no/x.npy", 1, "no folder"),
        ("reconstruct image.npy --task denoise --noise 0.1 -o x.npy", 1, "--degrade"),
        ("reconstruct scan.npy --reference stack.npy -o x.npy", 1, "2-D"),
        ("reconstruct scan.npy --task denoise -o x.npy", 1, "k-space"),
        ("tune stack.npy --kind radial", 1, "--slice"),
        ("reconstruct image.npy --center 0.1 -o x.npy", 2, "--centre? (see 'normal-cs reconstruct"),
        ("compare image.npy --method=tv", 2, "did you mean --methods?"),
        ("reconstruct image.npy more.npy -o x.npy", 2, "arguments: more.npy (see"),
        ("reconstruct scan.npy --coil-axis first -o x.npy", 2, "whole number or 'none'"),
        ("reconstruct stack.npy -o x.npy", 1, "--task denoise"),
        ("reconstruct image.npy --mask radial -o x.npy", 1, "--kind radial"),
        ("reconstruct image.npy --wavelength 0.52 -o x.npy", 1, "in nanometres"),
        ("trust image.npy", 1, "not a saved result"),
        ("trust nowhere.npy", 1, "no file"),
    ],
)
def test_errors_take_one_line(run, command, status, cause):
    error = run(command, status)
    assert error.count("\n") == 1
    assert cause in error


def test_json_has_no_infinity(run):
    np.save("blank.npy", np.zeros((8, 8)))
    assert run("reconstruct blank.npy --kind radial -o x.npy --json")["snr"] is None


def test_help_has_every_parameter(run):
    text = run("reconstruct --help")
    assert all(f"--{name.replace('_', '-')}" in text for name in PARAMETERS)


def test_every_flag_has_help_in_sentences_that_name_only_real_flags():
    (commands,) = (each.choices for each in build_parser()._actions if each.choices)
    actions = [each for parser in commands.values() for each in parser._actions]
    flags = {flag for each in actions for flag in each.option_strings}
    groups = [group for parser in commands.values() for group in parser._action_groups]
    texts = [each.help for each in actions if each.dest != "help"]
    texts += [each.description for each in (*commands.values(), *groups) if each.description]
    assert [text for text in texts if not re.fullmatch(r"[A-Z].*\.", text)] == []
    assert set(re.findall(r"--[a-z-]+", " ".join(texts))) <= flags


@pytest.mark.parametrize(
    ("flags", "ignored"),
    [
        ("image.npy --task denoise --blur 2", ["--blur"]),
        ("scan.npy --noise-std 1", ["--noise-std"]),
        ("image.npy --blur 2 --noise-std 1", []),
    ],
)
def test_a_flag_of_another_task_gets_a_warning(run, capsys, flags, ignored):
    assert main(f"reconstruct {flags} --method zero-filled -o x.npy".split()) == 0
    assert re.findall(r"(\S+) has no effect", capsys.readouterr().err) == ignored


@pytest.mark.parametrize("is_terminal", [False, True])
def test_only_a_terminal_gets_a_progress_bar(run, capsys, monkeypatch, is_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    main(["reconstruct", "image.npy", "--kind", "radial", "-o", "x.npy"])
    assert ("%|" in capsys.readouterr().err) == is_terminal


@pytest.mark.parametrize("chosen", [[], ["--slice", "2"]])
def test_a_nifti_result_lies_where_its_input_did(tmp_path, chosen):
    import nibabel

    affine = np.array([[0, 2, 0, 5], [-1, 0, 0, 6], [0, 0, 3, 7], [0, 0, 0, 1.0]])
    volume = np.stack([scene() * n for n in (1, 2, 3)]).T
    nibabel.save(nibabel.Nifti1Image(volume, affine), given := tmp_path / "in.nii")
    words = ["reconstruct", str(given), "--task", "denoise", "--method", "zero-filled", *chosen]
    assert main([*words, "-o", str(tmp_path / "out.nii.gz")]) == 0
    written, first = nibabel.load(tmp_path / "out.nii.gz"), 2 * bool(chosen)
    assert np.allclose(written.affine @ [1, 2, 0, 1], affine @ [1, 2, first, 1])
    assert np.allclose(np.atleast_3d(written.get_fdata()), volume[..., first:], atol=1e-5)


def test_a_volume_goes_from_nifti_to_a_nifti_that_overlays_it(run):
    import nibabel

    noisy = ncs.degrade(ball(), noise=0.05).astype(np.float32)
    affine = np.array([[0, -1, 0, 9], [1, 0, 0, -4], [0, 0, 3, 7], [0, 0, 0, 1.0]])
    image = nibabel.Nifti1Image(noisy.T, affine)
    image.header.set_xyzt_units("mm")
    nibabel.save(image, "in.nii.gz")
    run(
        "reconstruct in.nii.gz --task denoise --joint volume -o a.nii "
        "--save-recipe r.toml --normals n.npy"
    )
    expected = ncs.reconstruct(ncs.observe(noisy, spacing=(3, 1, 1)), joint="volume")
    assert np.array_equal(nibabel.load("a.nii").affine, affine)
    assert_close(nibabel.load("a.nii").get_fdata().T, expected.image)
    assert_close(np.load("n.npy"), expected.normals)
    run("reconstruct in.nii.gz --recipe r.toml --block 14 20 36 -o b.nii")
    assert np.array_equal(nibabel.load("b.nii").affine, affine)
    assert ncs.snr(expected.image, nibabel.load("b.nii").get_fdata().T) > 35
    assert "14 of 14 slices" in run("reconstruct in.nii.gz --recipe r.toml --joint none -o c.nii")
    assert "--joint volume" in run("reconstruct in.nii.gz --axial-blur 2 -o d.nii", 1)


def test_a_series_is_simulated_tuned_and_compared(run):
    run("simulate stack.npy --joint series --kind cartesian --vary-mask -o s.ncs")
    assert ncs.load_result("s.ncs").measurement.mask.shape == (3, 48, 40)
    tuned = run(
        "tune s.ncs --joint series --method normal --budget 2 --preset natural "
        "--save-recipe r.toml --json"
    )
    assert ncs.load_recipe("r.toml").joint == "series"
    assert run("reconstruct s.ncs --recipe r.toml -o r.ncs --json")["snr"] == tuned["snr"]
    rows = run("compare s.ncs --joint series --methods zero-filled tv -o f.png --json")["methods"]
    assert rows[0]["snr"] < rows[1]["snr"] < tuned["snr"]
    assert run("reconstruct s.ncs --slice 1 -o one.ncs --json")["snr"] < tuned["snr"]
