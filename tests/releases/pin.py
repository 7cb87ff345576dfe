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
from releases.records import STORES
from support import coil_kspace, frames, sampled, scene

import napari_normal_cs as ncs

SHAPE = (24, 20)


def write_results(folder):
    """Save a result of each kind, and return what each says of itself."""
    image, mask = scene(SHAPE), ncs.make_mask("poisson", SHAPE, 0.5, centre=0.4)
    coils = ncs.Measurement(coil_kspace(SHAPE, 3), mask, coil_axis=0, spacing=(1, 1.5))
    spokes = ncs.simulate(image, trajectory=ncs.make_trajectory("radial", SHAPE, 12))
    blurred = ncs.observe(ncs.degrade(image, blur=1, noise=0.02), blur=1)
    counted = ncs.observe(ncs.degrade(image, photons=50), gain=image.max() / 50)
    twice = np.stack([image, image])
    volume = ncs.observe(ncs.degrade(twice, noise=0.05), spacing=(2, 1, 1))
    results = {
        "local.ncs": ncs.reconstruct(sampled(image, noise=0.01), "normal", gamma=0.7),
        "nonlocal.ncs": ncs.reconstruct(coils, "nl-normal", neighbours=8, steps=3),
        "spokes.ncs": ncs.reconstruct(spokes, "tv"),
        "deblurred.ncs": ncs.reconstruct(blurred, "normal"),
        "counts.ncs": ncs.reconstruct(counted, "normal"),
        "series.ncs": ncs.reconstruct(ncs.simulate(twice, mask), "normal", joint="series"),
        "volume.ncs": ncs.reconstruct(volume, "normal", joint="volume"),
    }
    expected = {}
    for name, result in results.items():
        ncs.save(folder / name, result, reference=image if name == "local.ncs" else None)
        snr = ncs.snr(np.broadcast_to(image, result.image.shape), result.image)
        expected[name] = {"method": result.method, "snr": round(snr, 3)}
    return expected


def write_half(folder, name, stack, unreadable, **options):
    """Zip the output of a run in which a part of the stack failed, and then finish that run."""
    damaged = stack.copy()
    damaged[unreadable] = np.inf
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, "stack.zarr")
        done = ncs.reconstruct_stack(damaged, output=output, **options).done
        shutil.make_archive(folder / name, "zip", output)
        return done, ncs.reconstruct_stack(stack, output=output, **options).image[...]


def write_stack(folder, stack, mask):
    done, whole = write_half(folder, "stack", stack, np.s_[2:], mask=mask, gamma=0.7)
    snrs = [round(ncs.snr(*pair), 3) for pair in zip(stack, whole, strict=True)]
    return {"done": done.tolist(), "snr": snrs}


def write_joined_stacks(folder, inputs):
    expected = {}
    for name, (source, unreadable, options) in STORES.items():
        done, whole = write_half(folder, name, inputs[source], unreadable, **options)
        snr = ncs.snr(inputs[source.removeprefix("noisy_")], whole)
        expected[name] = {"done": done.tolist(), "snr": round(snr, 3)}
    return expected


def write_recipes(folder, image, painted, psf):
    """Save recipes, and return the SNR that each gives on the image."""
    blurring = ncs.Acquisition(task="deblur", psf=psf, noise=0.01, degrade=True)
    drawing = ncs.Acquisition(kind="poisson", ratio=0.3, noise=0.02, seed=3)
    counting = ncs.Acquisition(task="deblur", blur=1, photons=300, degrade=True)
    spokes = ncs.Acquisition(trajectory="golden-angle", shots=16, noise=0.01)
    recipes = {
        "counts.toml": ncs.Recipe(method="normal", acquisition=counting),
        "spokes.toml": ncs.Recipe(method="normal", acquisition=spokes),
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
    inputs["rows"] = np.stack([frames(3, SHAPE), frames(3, SHAPE)[:, ::-1]], 1)
    inputs["deep"] = np.stack([scene(SHAPE) * (1 - abs(n - 16) / 40) for n in range(48)])
    for name in ("rows", "deep"):
        noise = np.random.default_rng(0).normal(0, 0.03, inputs[name].shape)
        inputs[f"noisy_{name}"] = (inputs[name] + noise).astype(np.float32)
    np.savez_compressed(folder / "inputs.npz", **inputs)
    expected = {
        "results": write_results(folder),
        "stack": write_stack(folder, inputs["stack"], inputs["stack_mask"]),
        "joined stacks": write_joined_stacks(folder, inputs),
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
