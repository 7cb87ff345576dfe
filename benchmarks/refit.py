"""Fit a group of the constants in defaults.py again, and print them. No file is changed.

A coordinate search raises the mean SNR over two thirds of the group's cases, and the rest are held
out. Read the held-out scores with care: the present values were fitted on those cases too, and a
held-out case may show the same image as a fitted one, under another mask or noise.

Some constants serve several groups: those that series or volumes share, and those that one
schedule takes from another. After changing one, run the benchmarks of the other groups too.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, is_dataclass, replace
from itertools import cycle, product
from typing import Any

import microscopy
import numpy as np
import volumes
from accuracy import SCANS
from common import IMAGES, Data, data_parser, on_all_cores, table
from off_grid import fitted_snr, spokes, third_of_spiral

import napari_normal_cs as ncs
from napari_normal_cs import defaults
from napari_normal_cs.acquisition.arrays import Array

SAMPLES = ("mri", "phantom", "photograph", "texture")
FIRST_FACTOR, LEAST_FACTOR = 1.25, 1.02  # By which the search multiplies or divides a constant.
HIGHEST = {"momentum": 0.99, "sharpness": 1.0, "averaged": 1.0}

# Names and indices that lead from the module to a number, as in ("SCHEDULES", "scan", "trust", 0).
Address = tuple[Any, ...]
Values = dict[Address, float]


@dataclass(frozen=True)
class Case:
    """A measurement, its true image, and any arguments of `reconstruct` that it needs."""

    name: str
    measurement: ncs.Measurement
    truth: Array
    options: dict[str, Any] = field(default_factory=dict)

    def snr(self, method: str) -> float:
        """Score an image everywhere, and a scan in the object, as the other benchmarks do."""
        image = ncs.reconstruct(self.measurement, method, **self.options).image
        inside = ... if self.measurement.real else self.truth > 0.1 * self.truth.max()
        if self.measurement.trajectory is not None:
            return fitted_snr(self.truth, inside, image)
        return ncs.snr(self.truth[inside], image[inside])


def degraded(name: str, truth: Array, joint: str | None = None, **damage: Any) -> Case:
    """Return the case of restoring an image from the `damage` that `degrade` does."""
    seen = ncs.observe(ncs.degrade(truth, **damage), blur=damage.get("blur", 0))
    return Case(f"{name}, {damage}", seen, truth, {"joint": joint})


def seven_images(data: Data) -> Iterator[Case]:
    return (Case(name, *data.simulated(name)) for name in IMAGES)


def pictures(data: Data) -> Iterator[tuple[str, Array]]:
    """Yield the seven images, the samples and the first five brains."""
    yield from ((name, data.image(name)) for name in IMAGES)
    yield from ((name, ncs.load_image(f"sample:{name}")) for name in SAMPLES)
    for path in sorted((data.folder / "brains50").glob("*.png"))[:5]:
        yield path.stem, ncs.load_image(path) / np.float32(255)


def sampled_pictures(data: Data) -> Iterator[Case]:
    for name, image in pictures(data):
        yield Case(name, ncs.simulate(image, ncs.make_mask("radial", image.shape)), image)


def degraded_pictures(**damage: Any) -> Callable[[Data], Iterator[Case]]:
    return lambda data: (degraded(name, image, **damage) for name, image in pictures(data))


def scans(data: Data, *, coils: bool) -> Iterator[Case]:
    cases = (Case(", ".join(each), *data.scan(*each)) for each in SCANS)
    return (case for case in cases if (case.measurement.coil_axis is not None) == coils)


def coil_scans(data: Data) -> Iterator[Case]:
    """Yield the scan with coils under a second mask too, so that there is a case to hold out."""
    yield from scans(data, coils=True)
    full = ncs.load(data.folder / "kspace" / "espirit_full.cfl")
    lines = full.undersample(ncs.make_mask("cartesian", full.shape, 0.33))
    yield Case("espirit_full.cfl, a third of its columns", lines, np.abs(full.zero_filled()))


def shots(data: Data) -> Iterator[Case]:
    yield Case("48 spokes", *spokes(data))
    yield Case("a third of the spiral", *third_of_spiral(data))


def joined(joint: str, **damage: Any) -> Callable[[Data], Iterator[Case]]:
    """Return the cases of the cine or the slab, in halves so that there is one to hold out."""

    def cases(data: Data) -> Iterator[Case]:
        truth, mask = volumes.cine(data) if joint == "series" else volumes.slab(data)
        for half in np.array_split(range(len(truth)), 2):
            name = f"slices {half[0]} to {half[-1]}"
            if damage:
                yield degraded(name, truth[half], joint, **damage)
            else:
                sampled = ncs.simulate(truth[half], mask[half] if mask.ndim == 3 else mask)
                yield Case(name, sampled, truth[half], {"joint": joint})

    return cases


def noisy_cases(data: Data) -> Iterator[Case]:
    for name, noise in product(IMAGES, (0.02, 0.05, 0.1)):
        image = data.image(name)
        for ratio in (0.2, 0.5):
            sampled = ncs.simulate(image, ncs.make_mask("radial", image.shape, ratio), noise=noise)
            yield Case(f"{name}, noise {noise}, ratio {ratio}", sampled, image)
        yield from (degraded(name, image, noise=noise, blur=blur) for blur in (0, 2))
    yield from (Case(", ".join(each), *data.scan(*each)) for each in SCANS)
    yield from joined("volume", noise=0.05)(data)


def photon_counts(data: Data) -> Iterator[Case]:
    scenes = microscopy.soft_scenes() | {"filaments": microscopy.filaments()}
    for (name, scene), photons in product(scenes.items(), (30, 200, 1000)):
        yield degraded(name, scene, blur=microscopy.BLUR, photons=photons)
    nuclei = ncs.load_image("sample:nuclei")
    for photons in (30, 500):
        seen = ncs.degrade(nuclei, blur=volumes.BLUR, photons=photons)
        measurement = ncs.observe(seen, blur=volumes.BLUR, spacing=(2, 1, 1))
        yield Case(f"nuclei, {photons} photons", measurement, nuclei, {"joint": "volume"})


def with_both_regularisers(data: Data) -> Iterator[Case]:
    for case in seven_images(data):
        yield case
        yield replace(case, name=f"{case.name}, spectral", options={"regulariser": "spectral"})


@dataclass(frozen=True)
class Group:
    """Constants that are fitted together, the method that is scored, and its cases."""

    constants: list[Address]
    method: str
    cases: Callable[[Data], Iterable[Case]]


DAMAGE = {"detail": {"blur": 2, "noise": 0.01}, "nothing": {"noise": 0.1}}
GROUPS = {
    "alpha": Group([("ALPHA",)], "tv", noisy_cases),
    "counts": Group([("SCHEDULES", "counts"), ("FEW_PHOTONS",)], "nl-normal", photon_counts),
    "orientation": Group(
        [("ORIENTATION",)], "normal", lambda data: (*seven_images(data), *noisy_cases(data))
    ),
    "graph": Group([("GRAPH",)], "nl-normal", with_both_regularisers),
}
for kind, its_cases in {
    "samples": sampled_pictures,
    **{lost: degraded_pictures(**damage) for lost, damage in DAMAGE.items()},
    "complex": coil_scans,
    "scan": lambda data: scans(data, coils=False),
    "shots": shots,
}.items():
    GROUPS[kind] = Group([("SCHEDULES", kind)], "nl-normal", its_cases)
for lost in ("samples", *DAMAGE):
    for joint, changes, shared in (
        ("series", "IN_A_SERIES", "SERIES_STRENGTH"),
        ("volume", "IN_A_VOLUME", "VOLUME_WIDTHS"),
    ):
        its_cases = joined(joint, **DAMAGE.get(lost, {}))
        GROUPS[f"{joint}-{lost}"] = Group([(changes, lost), (shared,)], "nl-normal", its_cases)


def parts(value: Any) -> dict[Any, Any]:
    """Return what a rule, a table or a tuple holds, by name or index."""
    if is_dataclass(value):
        return asdict(value)
    return value if isinstance(value, dict) else dict(enumerate(value))


def numbers(value: Any, address: Address) -> Values:
    """Return the numbers to fit. Zeros switch a feature off, and counts of rounds buy time."""
    if isinstance(value, int | float):
        return {address: float(value)} if value and "rounds" not in str(address[-1]) else {}
    found = (numbers(part, (*address, key)) for key, part in parts(value).items())
    return {at: number for each in found for at, number in each.items()}


def present_values(group: Group) -> Values:
    found: Values = {}
    for address in group.constants:
        value = getattr(defaults, address[0])
        found |= numbers(value[address[1]] if address[1:] else value, address)
    return found


def changed(value: Any, address: Address, number: float) -> Any:
    """Return a copy of `value` with another number at `address`."""
    if not address:
        return number
    new = parts(value) | {address[0]: changed(parts(value)[address[0]], address[1:], number)}
    if is_dataclass(value):
        return replace(value, **new)
    return new if isinstance(value, dict) else tuple(new.values())


def mean_snr(values: Values, method: str, cases: Sequence[Case]) -> float:
    """Put these values in place for this process, and score the cases."""
    for (name, *rest), number in values.items():
        setattr(defaults, name, changed(getattr(defaults, name), tuple(rest), number))
    return float(np.mean(on_all_cores(lambda case: case.snr(method), cases)))


def search(
    values: Values, best: float, score: Callable[[Values], float], budget: int
) -> tuple[Values, float]:
    """Move one number at a time up or down, in smaller steps whenever no such move gains."""
    moves, factor, misses = list(product(values, (1, -1))), FIRST_FACTOR, 0
    tried = [values]
    for address, sign in cycle(moves):
        if len(tried) > budget or factor < LEAST_FACTOR:
            break
        number = min(values[address] * factor**sign, HIGHEST.get(address[-1], np.inf))
        trial, misses = values | {address: float(f"{number:.3g}")}, misses + 1
        if trial not in tried:
            tried.append(trial)
            if (snr := score(trial)) > best:
                values, best, misses = trial, snr, 0
        if misses == len(moves):
            factor, misses = factor**0.5, 0
    return values, best


def refit(name: str, data: Data, budget: int, most_cases: int | None) -> None:
    group = GROUPS[name]
    cases, now = list(group.cases(data)), present_values(group)
    cases = [cases[at] for at in np.random.default_rng(0).permutation(len(cases))][:most_cases]
    count = max(len(cases) // 3, 1)
    held_out, fitted = cases[:count], cases[count:]
    print(f"Fitting on {len(fitted)} of {len(cases)} cases. Held out:")
    print(*(f"- {case.name}" for case in held_out), sep="\n", flush=True)

    def score(values: Values, cases: Sequence[Case] = fitted) -> float:
        return mean_snr(values, group.method, cases)

    before, held_before = score(now), score(now, held_out)
    refitted, after = search(now, before, score, budget)
    held_after = held_before if refitted == now else score(refitted, held_out)
    rows = [[".".join(map(str, at)), f"{now[at]:g}", f"{refitted[at]:g}"] for at in now]
    rows += [["**SNR, in sample**", before, after], ["**SNR, held out**", held_before, held_after]]
    table(f"`{name}`, scored with `{group.method}`", ["Constant", "Now", "Refitted"], rows)


if __name__ == "__main__":
    parser = data_parser(__doc__)
    parser.add_argument("group", choices=GROUPS, help="a rule, or a schedule of low rank")
    parser.add_argument("--budget", type=int, default=100, help="the most settings to try")
    parser.add_argument("--cases", type=int, help="use only this many cases, for a quick look")
    given = parser.parse_args()
    if given.budget < 1 or (given.cases is not None and given.cases < 2):
        parser.error("The budget must be at least 1, and the cases at least 2: one is held out.")
    refit(given.group, Data(parser), given.budget, given.cases)
