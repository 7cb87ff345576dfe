"""Finding the best method and parameters within a budget of evaluations."""

from collections.abc import Generator, Iterable
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from ..acquisition.arrays import check_whole
from ..acquisition.measurement import Measurement
from ..methods.joining import as_joined
from ..methods.method import PRESETS
from ..methods.parameters import Parameter, Params
from ..methods.registry import METHODS, find_method, methods_for
from ..methods.result import Result
from ..methods.run import Work, finish
from .pool import Job, run_jobs
from .trials import Scorer, Trial

BUDGET = 32
_WORTHWHILE = 0.02  # Decibels. A round that gains less halves the strides.
_SMALLEST_STRIDE = 1 / 8

Candidate = tuple[str, Params]  # A method and its parameters.


def tune(
    measurement: Measurement,
    method: str | None = None,
    *,
    reference: Any = None,
    preset: str | None = None,
    budget: int = BUDGET,
    seed: int = 0,
    workers: int | None = None,
    joint: str | None = None,
    guide: Any = None,
    within: Any = None,
    **fixed: Any,
) -> Result:
    """Search for the best parameters, and return their reconstruction from all the samples.

    The search starts at the defaults, so that with a reference its result is never worse than
    theirs.

    Parameters
    ----------
    measurement
        What to reconstruct.
    method
        The method to tune. By default the method is chosen too, and may be ``zero-filled``.
    reference
        The true image, to maximise the SNR against. Without it, settings are ranked by their
        estimated error, as in `sweep`.
    preset
        The preset to start from. By default the better of the two.
    budget
        The most settings to try.
    seed
        Chooses the samples that are held out, and the order of the trials. The same seed gives the
        same result, on any number of workers.
    workers
        The number of threads; by default one for each core.
    joint, guide
        As for `reconstruct`.
    within
        The pixels to score, as for `sweep`.
    **fixed
        Parameters of `method` to hold at these values.

    Returns
    -------
    Result
        The best setting's reconstruction. Its `method` and `params` say what was chosen.

    Notes
    -----
    With no `method`, each one that applies is tried with its defaults, and the best is tuned. The
    search moves each parameter up and down, and takes smaller steps when that stops helping. It
    moves `alpha` (unless the data has no noise), `gamma`, `mu`, `floor`, `patch_radius`,
    `threshold` and `group_patch`, as far as the method uses them; the `edge_scale` of ``edge``; and
    the `iterations` of ``richardson-lucy``.

    Examples
    --------
    >>> import napari_normal_cs as ncs
    >>> image = ncs.load_image("sample:phantom")[::4, ::4]
    >>> measurement = ncs.simulate(image, ncs.make_mask("radial", image.shape, 0.4))
    >>> best = ncs.tune(measurement, "normal", reference=image, budget=4, iterations=10)
    >>> untuned = ncs.reconstruct(measurement, "normal", iterations=10)
    >>> ncs.snr(image, best.image) >= ncs.snr(image, untuned.image)
    True
    """
    measurement = as_joined(measurement, joint, guide)
    search = Search(
        measurement, method, reference, preset, budget, seed, workers, fixed, joint, within
    )
    return finish(search.run())


class Search:
    """A pattern search that can be watched and stopped. Arguments are as for `tune`.

    Each round tries every parameter one stride up and down, all at once, and then the move that
    parabolas through those scores suggest.
    """

    def __init__(
        self,
        measurement: Measurement,
        method: str | None = None,
        reference: Any = None,
        preset: str | None = None,
        budget: int = BUDGET,
        seed: int = 0,
        workers: int | None = None,
        fixed: Params | None = None,
        joint: str | None = None,
        within: Any = None,
    ) -> None:
        if fixed and method is None:
            raise ValueError(f"To hold {', '.join(fixed)} fixed, name the method to tune.")
        self.budget = check_whole(budget, "budget", 1)
        self.trials: list[Trial] = []
        self.result: Result | None = None
        self._rng = np.random.default_rng(check_whole(seed, "seed", 0))
        self._scorer = Scorer(measurement, reference, seed, joint, within)
        self._method, self._workers, self._fixed = method, workers, fixed or {}
        self._presets = PRESETS if preset is None else (preset,)

    @property
    def best(self) -> Trial:
        """The first trial with the highest score so far."""
        return max(self.trials, key=lambda trial: trial.score)

    def run(self) -> Generator["Search", None, Result]:
        """Search, yielding this object often, and return the best setting's reconstruction."""
        # A small budget goes first to the baseline and to the usual winners.
        every = ["zero-filled", *methods_for(self._scorer.joint, self._scorer.measurement)[::-1]]
        names = [self._method] if self._method else every
        yield from self._try(self._preset(name, self._presets[0]) for name in names)
        if tunable := [trial for trial in self.trials if trial.params]:
            name = max(tunable, key=lambda trial: trial.score).method
            yield from self._try(self._preset(name, preset) for preset in self._presets[1:])
            yield from self._descend(name)
        for _ in self._solve_best():
            yield self
        assert self.result is not None
        return self.result

    def _solve_best(self) -> Work[None]:
        self.result = yield from self._scorer.solve(self.best.method, self.best.params)

    def _preset(self, name: str, preset: str) -> Candidate:
        return name, self._scorer.settle(name, find_method(name).settings(preset, self._fixed))

    def _descend(self, name: str) -> Generator["Search", None, None]:
        free = [p for p in METHODS[name].parameters if p.stride and p.name not in self._fixed]
        measurement = self._scorer.measurement
        if measurement.noise_std == 0 and not measurement.gain:  # Exact samples are fitted exactly.
            free = [parameter for parameter in free if parameter.name != "alpha"]
        length = 1.0
        while free and length >= _SMALLEST_STRIDE and len(self.trials) < self.budget:
            centre = max((t for t in self.trials if t.method == name), key=lambda t: t.score)
            # The budget may cut a round short. Alpha matters most; the rest take their chance.
            free = [parameter for parameter in free if parameter.matters_in(centre.params)]
            order = sorted(self._rng.permutation(len(free)), key=lambda i: free[i].name != "alpha")
            polls = {
                (free[i], side): (name, _moved(centre.params, {free[i]: side * length}))
                for i in order
                for side in (-1, 1)
            }
            yield from self._try(polls.values())
            gain = {
                key: self._score(poll, centre.score) - centre.score for key, poll in polls.items()
            }
            move = {p: length * _vertex(gain[p, -1], gain[p, 1]) for p in free}
            yield from self._try(
                (name, _moved(centre.params, {p: reach * by for p, by in move.items()}))
                for reach in (0.5, 1)
            )
            if max(t.score for t in self.trials if t.method == name) < centre.score + _WORTHWHILE:
                length /= 2
            if not np.isfinite(centre.score):
                return

    def _score(self, setting: Candidate, otherwise: float) -> float:
        return next((t.score for t in self.trials if (t.method, t.params) == setting), otherwise)

    def _try(self, settings: Iterable[Candidate]) -> Generator["Search", None, None]:
        """Rate the new settings that the budget allows. Trials are listed in the order given."""
        known = [(trial.method, trial.params) for trial in self.trials]
        fresh: list[Candidate] = []
        for setting in settings:
            if setting not in known + fresh and len(known + fresh) < self.budget:
                fresh.append(setting)
        earlier, done = self.trials, {}
        jobs = [Job(at, partial(self._scorer.rate, *setting)) for at, setting in enumerate(fresh)]
        with closing(run_jobs(jobs, workers=self._workers)) as outcomes:
            for outcome in outcomes:
                if outcome is not None:
                    done[outcome.key] = outcome.unwrap()
                    self.trials = earlier + [done[at] for at in sorted(done)]
                yield self


def _moved(params: Params, strides: dict[Parameter, float]) -> Params:
    moved = dict(params)
    for parameter, count in strides.items():
        value, stride = params[parameter.name], parameter.stride
        if count:
            target = value * stride**count if parameter.log else value + stride * count
            moved[parameter.name] = parameter.nearest(target)
    return moved


def _vertex(below: float, above: float) -> float:
    """Return where a parabola peaks, within 2 strides, given its gains one stride either way."""
    if not np.isfinite(below + above) or below == above:
        return 0.0
    if below + above >= 0:
        return 2.0 if above > below else -2.0
    return float(np.clip((below - above) / (2 * (below + above)), -2, 2))
