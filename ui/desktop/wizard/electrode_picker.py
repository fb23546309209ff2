"""The electrodes that the decoder will use, on a head where they can be clicked."""

from erpstudio.errors import UserError
from erpstudio.processing.channels.montage import find_channel
from erpstudio.storage.electrode_sets import resolve_electrodes
from ui.desktop.plots.head_map import HeadMap
from ui.desktop.widgets.fields import Fields
from ui.desktop.widgets.frames import make_shrinkable
from ui.desktop.wizard.draft import Draft

USED, UNUSED, BAD = "decoded", "only recorded", "marked bad"
_KEY = {USED: "accent", UNUSED: "raised", BAD: "border"}


class ElectrodePicker(HeadMap):
    """A click adds an electrode to the *Electrodes* field, or takes it out."""

    def __init__(self, draft: Draft, fields: Fields) -> None:
        super().__init__("Electrodes that are decoded", "The electrodes appear once the amplifier is connected.")
        self._draft, self._fields = draft, fields
        self.clicked.connect(self._toggle)
        make_shrinkable(self, 120)

    def show_choice(self) -> None:
        """Follow the draft."""
        draft, used = self._draft, self._used()
        states = {
            (name := draft.electrode(channel)): BAD if channel in draft.bads else USED if name in used else UNUSED
            for channel in draft.eeg_channels()
        }
        key = {state: colour for state, colour in _KEY.items() if state != BAD or draft.bads}
        self.set_states(list(states), list(states.values()), key)

    def _used(self) -> list[str]:
        good, text = self._draft.good_electrodes(), self._draft.choices.electrodes
        try:
            places = {find_channel(name, good) for name in resolve_electrodes(text)} if text else range(len(good))
        except UserError:  # the foot of the page says why
            return []
        return [name for place, name in enumerate(good) if place in places]

    def _toggle(self, name: str) -> None:
        good, wanted = self._draft.good_electrodes(), set(self._used()) ^ {name}
        if name in good and wanted:
            chosen = [one for one in good if one in wanted]
            self._fields.set("choices.electrodes", "" if chosen == good else ", ".join(chosen))
