"""How sessions are pooled."""

from dataclasses import dataclass
from typing import Literal

from eegstudio.study.settings import Section, setting


@dataclass(frozen=True)
class MergeSettings(Section):
    NAME, TITLE = "merge", "Merging"
    bad: Literal["drop", "interpolate"] = setting(
        "drop",
        "Bad electrodes",
        "Drop them from every session, or interpolate them in the session where they are bad.",
    )
