"""A subject's artifact suggestions, and accepting them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from eegstudio.progress import SILENT, Progress
from eegstudio.study.document import Study
from eegstudio.study.records import EpochDecision, Subject, Tag
from eegstudio.study.settings import all_settings
from eegstudio.study.settings.artifacts import ArtifactSettings
from eegstudio.study.snapshot import StudyLike
from eegstudio.words import counted
from eegstudio.workflows.artifacts.review import Review, SuggestedChannel
from eegstudio.workflows.artifacts.screening import screen_session
from eegstudio.workflows.electrodes import set_bad
from eegstudio.workflows.epoching import decide, explain_no_epochs


@dataclass(frozen=True)
class SuggestedEpoch:
    session: str
    block: str
    time: float  # the tag's
    label: str
    reason: str
    kinds: tuple[str, ...]  # missing, flat, clipped, blink, jump, muscle, amplitude, emg, rest
    tag_id: str


@dataclass(frozen=True)
class Suggestions:
    subject: Subject
    epochs: tuple[SuggestedEpoch, ...]
    channels: tuple[SuggestedChannel, ...]
    warnings: tuple[str, ...]


def suggest_artifacts(
    study: StudyLike,
    subject: str | Subject | None = None,
    *,
    sensitivity: int | None = None,
    blinks: bool | None = None,
    progress: Progress = SILENT,
) -> Suggestions:
    """Return the epochs and channels to reject, and change nothing. Options override settings."""
    state = study.snapshot()
    person = state.find_subject(subject)
    settings = state.settings(ArtifactSettings)
    if sensitivity is not None:
        checked = all_settings()["artifacts.sensitivity"].parse(sensitivity)
        settings = replace(settings, sensitivity=int(checked))
    settings = settings if blinks is None else replace(settings, blinks=blinks)
    sessions = state.sessions(person)
    screenings = [screen_session(state, each, share) for each, share in progress.each(sessions)]
    if not any(epoch.complete for screening in screenings for epoch in screening.epochs):
        state.find_block(person, next(iter(state.blocks(person)), None))  # has it any recording?
        raise explain_no_epochs(state, sessions)
    return gathered(person, [Review(state, each, each.epochs, settings) for each in screenings])


def gathered(subject: Subject, reviews: Sequence[Review]) -> Suggestions:
    epochs = [
        SuggestedEpoch(
            epoch.session,
            epoch.block,
            epoch.time,
            epoch.label,
            review.reason(epoch),
            tuple(offence.kind for offence in review.offences(epoch)),
            epoch.tag_id,
        )
        for review in reviews
        for epoch, is_suspect in zip(review.epochs, review.suspects, strict=True)
        if is_suspect
    ]
    warnings = [
        f"Session {review.screening.session.name}: {text}"
        for review in reviews
        for text in (
            *review.screening.notes,
            *review.costly_channels(),
            _loss(review),
            _cost(review),
        )
        if text
    ]
    channels = [channel for review in reviews for channel in review.channels]
    return Suggestions(subject, tuple(epochs), tuple(channels), tuple(warnings))


def accept_suggestions(study: Study, suggestions: Suggestions) -> None:
    """Reject the epochs and mark the channels bad, as one step of undo.

    An epoch that a person has decided on since is left as it is.
    """
    with study.edit("Accept artifact suggestions") as edit:
        state = edit.state
        for epoch in suggestions.epochs:
            tag = state.get(Tag, epoch.tag_id)
            if tag and not state.children(EpochDecision, tag):
                decide(study, [tag.id], keep=False, reason=epoch.reason)
        for channel in suggestions.channels:
            session = state.find_session(suggestions.subject, channel.session)
            set_bad(study, session, channel.channel, reason=channel.reason)


def _loss(review: Review) -> str:
    loss = review.loss_warning()
    return loss and f"{loss} Undo, or take the rejections back in the Epochs step."


def _cost(review: Review) -> str:
    cost = review.cost_warning()
    if not cost:
        return ""
    cost = f"{counted(review.suspects.sum(), 'epoch')} suggested. {cost}"
    if review.n_for_blinks_alone < review.suspects.sum() / 4:
        return f"{cost} A lower artifacts.sensitivity keeps more."
    return (
        f"{cost} {review.n_for_blinks_alone} have only blinks, which lie mostly below the "
        "analysis band and which ICA removes: "
        "to keep those, add --keep-blinks or set artifacts.blinks to false."
    )
