"""Record a release: its interface, and files that it wrote. Never remake or edit a record.

From the tests folder, with the release's source first on the path:

    PYTHONPATH=RELEASE/src python -m releases.pin COMMIT
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import yaml
from releases.interface import describe
from support import coil_kspace, sampled, scene

import napari_normal_cs as ncs
from napari_normal_cs.batch.stack import StackRun

SHAPE = (24, 20)


def write_results(folder):
    """Save a local and a nonlocal result, and return what each says of itself."""
    mask = ncs.make_mask("poisson", SHAPE, 0.5, centre=0.4)
    coils = ncs.Measurement(coil_kspace(SHAPE, 3), mask, coil_axis=0, spacing=(1, 1.5))
    local = ncs.reconstruct(sampled(scene(SHAPE), noise=0.01), "normal", gamma=0.7)
    on_graph = ncs.reconstruct(coils, "nl-normal", neighbours=8, steps=3)
    ncs.save(folder / "local.ncs", local, reference=scene(SHAPE))
    ncs.save(folder / "nonlocal.ncs", on_graph)
    return {
        name: {"method": result.method, "snr": round(ncs.snr(scene(SHAPE), result.image), 3)}
        for name, result in {"local.ncs": local, "nonlocal.ncs": on_graph}.items()
    }


def write_stack(folder, stack, mask):
    """Stop a run over a stack half way, and zip its output."""
    recipe = ncs.Recipe(params={"gamma": 0.7}, acquisition=ncs.Acquisition(mask=mask))
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, "stack.zarr")
        steps = StackRun(stack, recipe, output, workers=1).run()
        done = next(run for run in steps if run.progress >= 0.5).result().done
        steps.close()
        shutil.make_archive(folder / "stack", "zip", output)
    whole = ncs.reconstruct_stack(stack, "normal", mask=mask, gamma=0.7)
    snrs = [round(ncs.snr(*pair), 3) for pair in zip(stack, whole.image, strict=True)]
    return {"done": done.tolist(), "snr": snrs}


def write_recipes(folder, image, painted, psf):
    """Save recipes, and return the SNR that each gives on the image."""
    blurring = ncs.Acquisition(task="deblur", psf=psf, noise=0.01, degrade=True)
    drawing = ncs.Acquisition(kind="poisson", ratio=0.3, noise=0.02, seed=3)
    recipes = {
        "painted.toml": ncs.Recipe(method="nl-normal", acquisition=ncs.Acquisition(mask=painted)),
        "deblur.toml": ncs.Recipe(method="normal", params={"mu": 2}, acquisition=blurring),
        "drawn.toml": ncs.Recipe(method="nltv", params={"alpha": 150}, acquisition=drawing),
    }
    snrs = {}
    for name, recipe in recipes.items():
        ncs.save_recipe(folder / name, recipe)
        result = ncs.reconstruct(
            recipe.acquisition.measure(image)[0], recipe.method, **recipe.params
        )
        snrs[name] = round(ncs.snr(image, result.image), 3)
    return snrs


def pin(folder):
    folder.mkdir()
    painted = ncs.make_mask("radial", (48, 40), 0.25)
    painted[20:29, 8:30] = True
    inputs = {
        "image": scene(),
        "painted": painted,
        "psf": np.array([[1, 2, 0], [0, 4, 1], [0, 1, 1]], np.float32) / 10,
        "stack": np.stack([np.roll(scene(SHAPE), n, 1) * (1 - n / 8) for n in range(4)]),
        "stack_mask": ncs.make_mask("radial", SHAPE, 0.5),
    }
    np.savez_compressed(folder / "inputs.npz", **inputs)
    expected = {
        "results": write_results(folder),
        "stack": write_stack(folder, inputs["stack"], inputs["stack_mask"]),
        "recipes": write_recipes(folder, inputs["image"], painted, inputs["psf"]),
    }
    for name, values in {"interface": describe(), "expected": expected}.items():
        text = ""
        for key, part in values.items():
            style = False if key == "calls" else None  # A line for each signature.
            text += yaml.safe_dump({key: part}, default_flow_style=style, sort_keys=False, width=96)
        (folder / f"{name}.yaml").write_text(text, "utf-8")


if __name__ == "__main__":
    pin(Path(__file__).with_name(sys.argv[1]))
