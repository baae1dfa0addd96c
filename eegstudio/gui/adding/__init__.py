"""Adding recordings to a study, and correcting their channels later."""

from eegstudio.gui.adding.channels_dialog import edit_channels
from eegstudio.gui.adding.start import ask_dataset, start_adding

__all__ = ["ask_dataset", "edit_channels", "start_adding"]
