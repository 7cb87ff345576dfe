from dataclasses import replace

import numpy as np
import pytest
from support import scene

import napari_normal_cs as ncs
from napari_normal_cs.acquisition.fourier import to_kspace
from napari_normal_cs.io import scripts
from napari_normal_cs.io.recipes import to_table

VERSION_1 = """# Réglages
version = 1
method = "nl-normal"
preset = "piecewise-constant"
slice = [2]

[parameters]
alpha = "auto"
gamma = 0.25
regulariser = "local-rof"

[acquisition]
task = "deblur"
blur = 1.5
degrade = true

[input]
coil_axis = 3
"""
ACQUISITIONS = [
    ncs.Acquisition(kind="poisson", ratio=0.4, centre=0.2, noise=0.02, seed=3),
    ncs.Acquisition(mask=ncs.make_mask("random", (48, 40), 0.5)),
    ncs.Acquisition(mask=np.stack([ncs.make_mask("spiral", (48, 40), seed=n) for n in range(2)])),
    ncs.Acquisition(task="denoise", degrade=True, noise=0.1),
    ncs.Acquisition(task="deblur", blur=1.25),
    ncs.Acquisition(task="deblur", psf=np.tri(3) / 7, degrade=True, noise=0.01),
]


@pytest.mark.parametrize("acquisition", ACQUISITIONS)
@pytest.mark.parametrize("is_scan", [False, True])
def test_the_file_and_the_script_give_the_recipes_image(tmp_path, acquisition, is_scan):
    stack, path = np.stack([scene(), 1 - scene()]), str(tmp_path / 'it\'s "a" \\n.npy')
    is_scan &= acquisition.task == "sample"
    np.save(path, to_kspace(stack) if is_scan else stack)
    options = {"coil_axis": "none", "origin": "centre"} if is_scan else {}
    source = ncs.load(path, **options) if is_scan else stack
    recipe = ncs.Recipe(params={"gamma": 1 / 3}, acquisition=acquisition, slice=(1,), input=options)

    def image(recipe):
        own = recipe.acquisition.for_slice((1,), (2,))
        own = replace(
            own, mask=own.mask if own.mask is not None else recipe.acquisition.mask_for((48, 40))
        )
        measurement, _ = own.measure(source.slice(1) if is_scan else source[1])
        return ncs.reconstruct(measurement, recipe.method, **recipe.params).image

    ncs.save_recipe(tmp_path / "r.toml", recipe)
    assert (tmp_path / "r.toml").stat().st_size < 2000
    assert np.array_equal(image(ncs.load_recipe(tmp_path / "r.toml")), image(recipe))
    names = {}
    exec(
        scripts.write_script(recipe, scripts.from_file(path, recipe, is_scan=is_scan)),
        names,
    )
    assert np.array_equal(names["result"].image, image(recipe))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "case", [str, str.upper, str.title, lambda text: text.replace(" =", "\xa0=")]
)
def test_any_editors_file_loads(tmp_path, encoding, newline, case):
    (tmp_path / "r.toml").write_text(case(VERSION_1), encoding, newline=newline)
    recipe = ncs.load_recipe(tmp_path / "r.toml")
    assert (recipe.method, recipe.slice, recipe.input) == ("nl-normal", (2,), {"coil_axis": 3})
    chosen = [recipe.params[name] for name in ("alpha", "gamma", "regulariser", "start")]
    assert chosen == [None, 0.25, "local-rof", "tv"]
    assert (recipe.acquisition.blur, recipe.acquisition.degrade) == (1.5, True)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("gamma", "gama", "'gama'. Did you mean 'gamma'"),
        ("[parameters]", "[paramters]", "Did you mean 'parameters'"),
        ("blur =", "blurr =", "Did you mean 'blur'"),
        ("coil_axis", "coilaxis", "Did you mean 'coil_axis'"),
        ("0.25", "7", "gamma must be from 0 to 1"),
        ("0.25", "0,25", "line 9.*decimal point"),
        ("0.25", "0.25\nGamma = 1", "twice"),
        ("version = 1", "version = 9", "upgrade"),
        ("version = 1", "", "no format version"),
        ("blur = 1.5", 'psf = "<f8 3x3 AAAA"', "damaged"),
        ("blur = 1.5", 'mask = "bits 90000x90000 AAAA"', "size limit"),
        ("# R", "#" * 2**24, "larger than"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes_are_named(tmp_path, old, new, cause):
    (tmp_path / "r.toml").write_text(VERSION_1.replace(old, new), "utf-8")
    with pytest.raises(ValueError, match=f"r.toml.*{cause}"):
        ncs.load_recipe(tmp_path / "r.toml")


def test_numpy_numbers_and_paths_are_saved_as_plain_values(tmp_path):
    acquisition = ncs.Acquisition(kind="radial", ratio=np.float32(0.25), seed=np.int64(2))
    recipe = ncs.Recipe(
        acquisition=acquisition, input={"coil_maps": tmp_path, "coil_axis": np.int8(1)}
    )
    ncs.save_recipe(tmp_path / "r.toml", recipe)
    assert to_table(ncs.load_recipe(tmp_path / "r.toml")) == to_table(recipe)


@pytest.mark.parametrize(
    "settings",
    [
        {"kind": "random", "vary_mask": True},
        {"trajectory": "radial", "vary_mask": True},
        {"task": "deblur", "psf": np.ones((3, 3, 5))},
    ],
)
def test_a_slices_script_and_recipe_keep_what_is_special_to_stacks(settings, tmp_path):
    stack = np.stack([scene(), scene()[::-1]])
    recipe = ncs.Recipe(method="tv", acquisition=ncs.Acquisition(**settings), slice=(1,))
    ncs.save_recipe(tmp_path / "r.toml", recipe)
    measurement, _ = (
        ncs.load_recipe(tmp_path / "r.toml").acquisition.for_slice((1,), (2,)).measure(stack[1])
    )
    exec(scripts.write_script(recipe, ""), names := {"source": stack})
    assert np.array_equal(names["result"].image, ncs.reconstruct(measurement, "tv").image)


def test_a_colour_picture_is_not_taken_for_a_3d_psf():
    with pytest.raises(ValueError, match="colour"):
        ncs.Acquisition(task="deblur", psf=np.ones((9, 9, 3)))
    with pytest.raises(ValueError, match="colour"):
        ncs.observe(np.ones((12, 16, 16)), psf=np.ones((9, 9, 4)))
