"""Decisions about artifact suggestions, besides those on epochs and bad channels."""

from dataclasses import dataclass

from eegstudio.study.records import SessionRecord


@dataclass(frozen=True, kw_only=True)
class KeptChannel(SessionRecord):
    """A person turned down the suggestion to mark this channel bad."""

    KIND = "kept_channel"
    channel: str  # as recorded, like `BadChannel.channel`
