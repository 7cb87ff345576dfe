"""Working out, once, what the units of a stack share. A store keeps it, for resuming."""

from dataclasses import asdict, replace

import numpy as np

from ..acquisition.geometry import Axis
from ..acquisition.measurement import problem_of
from ..methods.registry import guide_fit_for, lacks_strength, strength_for
from ..methods.run import Work
from .blocks import BlockModel
from .channels import ChannelModel
from .plan import Plan
from .stores import MemoryStore
from .survey import Survey
from .units import Shared, begin_block


def shared_by_units(plan: Plan, store: MemoryStore, survey: Survey) -> Work[Shared]:
    """Return what is stored, or else work it out. Slices of older stores share only a scale."""
    store.scale = scale = store.scale or plan.scale or survey.scale
    if not plan.tiling.is_whole:
        return Shared([scale], blocks=(yield from _block_model(plan, store, survey, scale)))
    if store.version < 3:
        return Shared([scale])
    shared = _with_scales(plan, store, survey, scale)
    if not survey.noises:
        return shared
    if store.model is None:
        models = []
        for channel in range(len(shared.scales)):
            model = yield from _channel_model(plan, survey, shared, channel)
            models.append(model and model.as_values())
        store.model = {"channels": models}
    channels = [each and ChannelModel.from_values(each) for each in store.model["channels"]]
    apart = frozenset(
        index
        for index, own in survey.noises.items()
        if (model := channels[shared.channel_of(index)]) and not own.agrees_with(model.noise)
    )
    return shared._replace(channels=channels, apart=apart)


def _with_scales(plan: Plan, store: MemoryStore, survey: Survey, scale: float) -> Shared:
    """Give each of a file's channels its own scale, so that a bright one spoils no dim one."""
    axes = plan.geometry.axes[:-2]
    axis = axes.index(Axis.CHANNEL) if Axis.CHANNEL in axes else None
    if axis is None or axis == plan.tiling.axis:
        return Shared([scale])
    count = plan.tiling.stack[axis]
    if plan.scale or plan.recipe.by_channel:
        return Shared([scale] * count, axis)
    if store.channel_scales is None:
        highs = np.zeros(count)
        for index, high in survey.highs.items():
            highs[index[axis]] = max(highs[index[axis]], high)
        store.channel_scales = np.where(highs > 0, highs, scale).tolist()
    return Shared(store.channel_scales, axis)


def _channel_model(
    plan: Plan, survey: Survey, shared: Shared, channel: int
) -> Work[ChannelModel | None]:
    """Estimate a channel's noise. Its strength is measured on its brightest unit."""
    noises = {at: own for at, own in survey.noises.items() if shared.channel_of(at) == channel}
    if not noises:
        return None
    model = ChannelModel.estimate([noises[at] for at in sorted(noises)])
    alike = [at for at in sorted(noises) if noises[at].agrees_with(model.noise)]
    if not (alike and model.noise.gain and "alpha" in plan.recipe.params):
        return model
    unit = plan.unit(max(alike, key=survey.highs.__getitem__))
    as_shared = shared._replace(channels=[model] * len(shared.scales))
    problem = problem_of(as_shared.measure(unit, unit.read(plan.dataset.data)))
    if not lacks_strength(problem):
        return model
    return replace(model, strength=(yield from strength_for(problem, plan.recipe.joint)))


def _block_model(plan: Plan, store: MemoryStore, survey: Survey, scale: float) -> Work[BlockModel]:
    """Return the blocks' model. The strength and any guide are tried on the brightest block."""
    recipe, size = plan.recipe, plan.tiling.size
    if store.model is None:
        model = BlockModel.estimate(recipe.acquisition, size, survey.samples, scale)
        unit = plan.unit(survey.brightest)
        part = unit.read(plan.dataset.data)
        problem = begin_block(recipe, scale, model, unit, part).encoding.problem
        if "alpha" in recipe.params and lacks_strength(problem):
            model = replace(model, strength=(yield from strength_for(problem, "volume")))
        values = model.as_values()
        if unit.guide is not None and "guide_weight" in recipe.params:
            run = begin_block(recipe, scale, model, unit, part)
            values["guide"] = asdict((yield from guide_fit_for(run)))
        store.model = values
    return BlockModel.from_values(recipe.acquisition, size, store.model)
