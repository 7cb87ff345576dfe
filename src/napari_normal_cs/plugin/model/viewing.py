"""Edits of the state that choose the panes, and what is drawn on them."""

from dataclasses import replace

from .pictures import CONTENTS
from .state import Message, State
from .view import RESULT, Layout, Pane


def set_layout(state: State, layout: Layout) -> None:
    """Show a set of panes. The user's own set begins as the one on screen."""
    if layout is Layout.CUSTOM and not state.view.custom:
        state.view = replace(state.view, custom=state.panes or (RESULT,))
    state.selected = None  # Or a guide that is being drawn would keep the panes off.
    state.set_view(layout=layout, enlarged=None, mask_in_front=False)


def set_panes(state: State, panes: list[Pane]) -> None:
    """Show these panes."""
    state.selected = None
    state.set_view(state.view.with_panes(panes), mask_in_front=False)


def set_mask_in_front(state: State, is_in_front: bool) -> None:
    """Show the mask while its controls are in view."""
    if is_in_front != state.view.mask_in_front:
        state.set_view(state.view.with_some_layout(), mask_in_front=is_in_front)


def reveal_result(state: State) -> None:
    """Make sure that the current run can be seen."""
    state.view = view = state.view.without_comparison()
    follows = [pane for pane in state.panes if pane.follows_the_run]
    if view.layout is None or (state.layout is Layout.CUSTOM and not follows):
        view = replace(view, layout=Layout.OVERVIEW)
    enlarged = view.enlarged if view.enlarged in follows else view.enlarged and RESULT
    state.set_view(view, enlarged=enlarged)


def toggle_arrows(state: State) -> None:
    """Turn off the arrows of all panes in view or, if there are none, turn them on again."""
    view = state.view
    in_view = [view.enlarged] if view.enlarged in state.panes else state.panes
    panes = frozenset(pane for pane in in_view if pane and not CONTENTS[pane.content].in_kspace)
    if not panes:
        state.say("No pane can show arrows. Choose some images under Panes.")
    elif shown := panes & view.arrows:
        state.hidden_arrows = shown
        state.set_view(arrows=view.arrows - shown, picked=None)
    else:
        usual = {pane for pane in panes if CONTENTS[pane.content].has_arrows}
        wanted = (panes & state.hidden_arrows) or usual or panes
        state.set_view(arrows=view.arrows | wanted, picked=None)


def pick_pixel(state: State, pixel: tuple[int, int] | None) -> None:
    """Show the patches that are similar to a pixel's, or hide them if they are shown already."""
    snapshot, view = state.snapshot, state.view
    if snapshot is None or not snapshot.has_patches or not view.picks_pixels:
        return
    pixel = None if pixel == view.picked else pixel
    similar = None if pixel is None else snapshot.similar_to(pixel)
    state.message = Message(f"{similar.summary} Click it again to hide them." if similar else "")
    state.set_view(picked=pixel if similar else None)
