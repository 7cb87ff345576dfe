"""The Trust tab: estimating the error of the run on screen, and probing it."""

from qtpy.QtCore import Qt

from ...methods.parameters import Parameter
from ...trust.probing import CONTRAST, RADII, RADIUS
from ..model.summary import trust_summary
from .controls import Form, button, plain_label, row, toggle
from .following import follow
from .number import NumberControl
from .panel import Panel

_RADIUS = Parameter("radius", RADIUS, "The radius of the probe's spot, in pixels.", *RADII, True)
_CONTRAST = Parameter(
    "contrast",
    CONTRAST,
    "How bright the probe's spot is, as a fraction of the image's range. Below zero it is dark.",
    -1.0,
    1.0,
)
_INVITATION = "Estimate error shows where the result may be wrong. It needs no reference."
_ARMED = "Click a place in any pane, to add a faint spot there."


class TrustTab(Form):
    """Two buttons, the probe's size and contrast, and a line on what was found."""

    def __init__(self, panel: Panel) -> None:
        super().__init__()
        self._state, self._trusting = state, trusting = panel.state, panel.model.trusting
        self.estimate = button(
            "Estimate error",
            "Solve six more times, to map each pixel's likely error, estimate the SNR, and "
            "split the result into what was measured and what the method inferred. It cannot "
            "see a small feature that the samples missed altogether: use Probe for that.",
            trusting.estimate,
        )
        self.probe = toggle(
            "Probe",
            "Would a lesion have shown here? Press this, then click the place. A faint spot "
            "is added to the measurement, and the panes show how much of its contrast "
            "survives.",
            lambda is_on: state.set_view(is_probing=is_on, is_drawing=False),
        )
        self.cancel = button("Cancel", "Stop the estimate or the probe.", trusting.runner.cancel)
        self.radius, self.contrast = (
            panel.bind_field(control, name, lambda: state.view, state.set_view)
            for name, control in (
                ("spot_radius", NumberControl(_RADIUS, (1, 20))),
                ("spot_contrast", NumberControl(_CONTRAST, (-0.5, 0.5))),
            )
        )
        self.finding = plain_label()
        self.finding.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.add(None, row(self.estimate, self.probe, self.cancel))
        self.add("Radius", self.radius)
        self.add("Contrast", self.contrast)
        self.add(None, self.finding)
        self.setContentsMargins(2, 3, 2, 0)
        panel.refreshers.append(self._refresh)
        follow(trusting.changed, self._refresh)

    def _refresh(self) -> None:
        state, activity = self._state, self._trusting.activity
        is_probing = state.view.is_probing
        self.probe.setChecked(is_probing)
        self.cancel.enabled = bool(activity)
        for control in (self.radius, self.contrast):
            self.show_row(control, is_probing)
        found = trust_summary(state.snapshot, of_probe=is_probing)
        self.finding.setText(activity or found or (_ARMED if is_probing else _INVITATION))
