"""How bursts are found, key presses snapped and rest tags placed."""

from dataclasses import dataclass

from eegstudio.study.settings import Section, setting


@dataclass(frozen=True)
class TaggingSettings(Section):
    NAME, TITLE = "tagging", "Tagging"
    snap: bool = setting(True, "Snap to EMG", "Move a key press to the onset of its burst.")
    reaction: float = setting(
        1.0,
        "Longest reaction time",
        "A key press reaches this far back for an onset, and further in faster playback.",
        unit="s",
        minimum=0.05,
        maximum=10,
    )
    anticipation: float = setting(
        0.3,
        "Longest anticipation",
        "A key press reaches this far ahead for an onset.",
        unit="s",
        minimum=0,
        maximum=10,
    )
    threshold: float = setting(
        6.0, "Burst threshold", "Above the resting level.", unit="dB", minimum=3, maximum=60
    )
    min_duration: float = setting(0.03, "Shortest burst", unit="s", minimum=0.005, maximum=5)
    min_gap: float = setting(
        0.2, "Shortest pause", "Bursts that are closer are one.", unit="s", minimum=0.05, maximum=30
    )
    min_strength: float = setting(
        5.0,
        "Weakest burst",
        "As a share of the amplitude of the channel's usual bursts.",
        unit="%",
        minimum=0,
        maximum=100,
    )
    motion_delay: float = setting(
        0.03,
        "Delay from EMG to motion",
        "Automatic synchronisation takes a movement to become visible this long after its onset.",
        unit="s",
        minimum=0,
        maximum=1,
    )
    rest_interval: float = setting(
        10.0, "Time between rest tags", unit="s", minimum=0.5, maximum=600
    )
    rest_clearance: float = setting(
        2.0,
        "Clearance of rest",
        "A rest tag's epoch stays this far from every movement.",
        unit="s",
        minimum=0,
        maximum=60,
    )
