"""Whatever a user does, the result on screen is that of the chosen input and the status line."""

import random
import re

import numpy as np
import pytest
from napari.layers import Image
from support import scene

import napari_normal_cs as ncs
from napari_normal_cs.plugin.model.stack_view import StackView

KEYS = ("local", "nonlocal", "mask", "tuning", "workbench")
SHAPES = ((24, 20), (24, 20), (20, 28), (3, 20, 24))


class User:
    def __init__(self, desk, seed):
        self.desk, self.viewer, self.random = desk, desk.viewer, random.Random(seed)
        self.count = 0

    def reconstruction(self):
        return self.desk.open(self.random.choice(["local", "local", "nonlocal"]))

    def open_image(self):
        shape, self.count = self.random.choice(SHAPES), self.count + 1
        texture = np.random.default_rng(self.count).random(shape, np.float32)
        self.viewer.add_image(
            self.count * (scene(shape[-2:]) + texture / 9), name=f"input {self.count}"
        )

    def open_dock(self):
        self.desk.open(self.random.choice(KEYS))

    def close_dock(self):
        if docked := [widget for key in KEYS if (widget := self.desk.docked(key))]:
            self.desk.close(self.random.choice(docked))

    def switch_input(self):
        box = self.reconstruction().input.box
        box.setCurrentIndex(self.random.randrange(max(box.count() - 1, 1)))  # The last is a menu.

    def run(self):
        self.reconstruction().run_button.native.click()

    def run_and_leave_at_once(self):
        self.run()
        self.random.choice([self.switch_input, self.open_image, self.scroll])()

    def move_a_slider(self):
        controls = self.reconstruction().parameters.controls
        controls[self.random.choice(["gamma", "mu"])].slider.value = self.random.randrange(200, 900)

    def toggle_live(self):
        self.reconstruction().live.native.click()

    def change_the_mask(self):
        self.desk.open("mask").task.controls["ratio"].slider.value = self.random.randrange(300, 600)

    def sweep(self):
        tuning = self.desk.open("tuning")
        tuning.sweep.first.count.value = 2
        self.desk.press(tuning.run_button)
        if self.random.random() < 0.5:
            tuning.apply_button.native.click()

    def keep(self):
        self.reconstruction().keep_button.click()

    def bring_back(self):
        runs = self.reconstruction().inspector.runs
        if runs.count():
            runs.itemClicked.emit(runs.item(self.random.randrange(runs.count())))

    def scroll(self):
        if self.viewer.dims.ndim == 3:
            self.viewer.dims.set_current_step(0, self.random.randrange(3))

    def change_panes(self):
        choice = self.random.choice(["overview", "overview", "last change", "off"])
        self.reconstruction().view.layout.setCurrentText(choice)

    def delete_a_layer(self):
        if self.viewer.layers:
            self.viewer.layers.remove(self.random.choice(list(self.viewer.layers)))

    def delete_the_input(self):
        if self.desk.state.source is not None:
            self.viewer.layers.remove(self.desk.state.source.name)


ACTIONS = {
    User.open_image: 2,
    User.open_dock: 1,
    User.close_dock: 3,
    User.switch_input: 3,
    User.run: 8,
    User.run_and_leave_at_once: 2,
    User.move_a_slider: 3,
    User.toggle_live: 1,
    User.change_the_mask: 1,
    User.sweep: 1,
    User.keep: 2,
    User.bring_back: 2,
    User.scroll: 1,
    User.change_panes: 1,
    User.delete_a_layer: 2,
    User.delete_the_input: 1,
}


def check(desk):
    """Compare the canvas with the controls' text. Return whether there was a result to compare."""
    widget = desk.docked("local") or desk.docked("nonlocal")
    if widget is None or (name := widget.input.box.currentText()) not in desk.viewer.layers:
        return False
    source, dims, status = desk.viewer.layers[name], desk.viewer.dims, widget.status.text()
    on_this_slice = [
        layer
        for layer in desk.results()
        if layer is not source and (layer.ndim == 2 or layer.translate[0] == dims.point[0])
    ]
    stated = re.search(r"SNR (\S+) dB", status)
    if not on_this_slice:
        assert stated is None or not any(pane.content == "result" for pane in desk.state.panes)
        assert stated is None or desk.state.panes, status
        return False
    (layer,) = on_this_slice
    truth = (
        source.data[min(dims.current_step[0], len(source.data) - 1)]
        if source.ndim == 3
        else source.data
    )
    assert stated[1] == f"{ncs.snr(truth, layer.data.squeeze()):.2f}"
    assert f"{stated[1]} dB" in layer.name
    assert ("Out of date" in status) == ("out of date" in layer.name.removeprefix(name))
    (pane,) = (pane for pane in desk.panes() if layer in pane)
    assert all(not isinstance(above, Image) for above in pane[pane.index(layer) + 1 :]), "covered"
    return True


def walk(desk, seed, count):
    """Act at random. After each action, yield whether there was a result to check."""
    user = User(desk, seed)
    user.open_image()
    for number in range(count):
        (action,) = user.random.choices(list(ACTIONS), list(ACTIONS.values()))
        print(number, action.__name__)
        action(user)
        desk.settle()
        assert not desk.state.message.is_error or desk.state.source is None
        yield check(desk)


def test_200_actions(desk):
    assert sum(walk(desk, 0, 200)) > 70


@pytest.mark.usefixtures("drawn")
def test_the_canvas_is_painted_whatever_was_done(desk):
    for number, _ in enumerate(walk(desk, 0, 25)):
        if number % 4 == 0:
            assert desk.viewer.screenshot(flash=False)[..., :3].any()


class VolumeUser(User):
    def open_image(self):
        shape, self.count = self.random.choice([(11, 20, 24), (2, 5, 18, 20)]), self.count + 1
        texture = np.random.default_rng(self.count).random(shape, np.float32)
        self.viewer.add_image(scene(shape[-2:]) + texture / 9, scale=(1, 2, 1, 1)[-len(shape) :])

    def reconstruction(self):
        return self.desk.open("local")

    def join(self):
        self.reconstruction().stack.joint.value = self.random.choice(["volume"] * 3 + ["series"])

    def change_task(self):
        self.reconstruction().task.tasks[self.random.choice(["sample", "denoise"])].click()

    def apply(self):
        self.reconstruction().stack.apply_button.native.click()

    def scroll(self):
        dims = self.viewer.dims
        for axis in range(dims.ndim):
            dims.set_current_step(axis, self.random.randrange(dims.nsteps[axis]))

    def roll(self):
        dims = self.viewer.dims
        dims.order = (
            *range(dims.ndim - 3),
            *self.random.sample(range(dims.ndim)[-3:], len(dims.order[-3:])),
        )

    def toggle_3d(self):
        self.viewer.dims.ndisplay = self.random.choice([2, 2, 3])


@pytest.mark.usefixtures("drawn")
def test_volumes_survive_being_rolled_tuned_and_seen_in_3d(desk):
    user, checked = VolumeUser(desk, seed=2), 0
    often = ["join", "apply", "apply", "run", "scroll", "roll", "toggle_3d"]
    names = [
        *often,
        *often,
        "change_task",
        "sweep",
        "keep",
        "bring_back",
        "change_panes",
        "open_image",
    ]
    user.open_image()
    for name in user.random.choices(names, k=36):
        print(name)
        getattr(user, name)()
        desk.settle()
        state = desk.state
        assert not state.message.is_error
        if state.snapshot is not None:
            source, checked = state.source, checked + 1
            at = [slice(None) if n in source.axes else i for n, i in enumerate(source.position)]
            assert np.corrcoef(state.snapshot.image.ravel(), source.data[*at].ravel())[0, 1] > 0
            if state.run.is_solid:
                whole = np.asarray(StackView(state.run.output.image, state.run.input.source))
                assert np.array_equal(state.snapshot.image, whole[*at])
    assert checked > 8
