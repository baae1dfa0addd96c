"""Reaching a block's recording, and finding it again after it has moved."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from eegstudio.engine.cache import Cache
from eegstudio.errors import InputError
from eegstudio.io.fingerprint import fingerprint
from eegstudio.io.readers import open_recording
from eegstudio.io.recording import ReadOptions, Recording
from eegstudio.progress import SILENT, Progress
from eegstudio.study.document import Study
from eegstudio.study.files import file_name, locate, refer_to
from eegstudio.study.records import Block, FileRef
from eegstudio.study.settings.core import CacheSettings
from eegstudio.study.snapshot import Snapshot
from eegstudio.study.video import Video


class RecordingUnavailable(InputError):
    """A block's recording has moved or changed. Relinking puts it right."""


def cache_of(state: Snapshot) -> Cache:
    return Cache(state.folder / "cache", state.settings(CacheSettings).limit * 1e9)


def describe_block(state: Snapshot, block: Block) -> str:
    return f"{state.subject_of(block).name} / {state.session_of(block).name} / {block.name}"


def verified_path(state: Snapshot, block: Block) -> Path:
    """Return the block's file, having checked that it still holds what was tagged."""
    path = locate(state.folder, block.file)
    if path is None:
        raise RecordingUnavailable(
            f"{block.file.absolute} is missing. Its tags are safe. Use File ▸ Relink recordings, "
            "or `eegstudio relink`, and give the folder that it is in now."
        )
    if fingerprint(path) != block.file.fingerprint:
        raise RecordingUnavailable(
            f"{path} has changed since it was added, so its tags may no longer fit. Relink the "
            "original, or keep the new content with Accept changed recording in the block's menu "
            "(`eegstudio relink --accept-changed`)."
        )
    return path


def open_block(state: Snapshot, block: Block) -> Recording:
    """Return the block's recording. Its rows are in the order of `block.channels`."""
    recording = _opened(verified_path(state, block), block.file.fingerprint, block.options)
    now, then = ((len(each.channels), each.n_times) for each in (recording.info, block))
    if now != then:  # a reader has changed, and the block's rows would be the wrong ones
        raise InputError(
            f"{recording.path} now reads as {now[0]} channels of {now[1]} samples, but was added "
            f"as {then[0]} of {then[1]}. Its tags are safe. Export them, add the file again, and "
            "import them there."
        )
    return recording


@lru_cache(maxsize=8)
def _opened(path: Path, _fingerprint: str, options: ReadOptions) -> Recording:
    return open_recording(path, options, events=False)


@dataclass(frozen=True)
class Relinked:
    found: tuple[str, ...]
    missing: tuple[str, ...]


def relink(study: Study, folder: str | os.PathLike[str], progress: Progress = SILENT) -> Relinked:
    """Look under `folder` for every moved recording and video, by content, and link them all."""
    if not Path(folder).is_dir():
        raise InputError(f"{folder} is not a folder.")
    state = study.snapshot()
    owners: list[Block | Video] = [*state.all(Block), *state.all(Video)]
    lost = [owner for owner in owners if not _is_available(state, owner.file)]
    if not lost:
        return Relinked((), ())
    names = {file_name(owner.file).lower() for owner in lost}
    suffixes = {Path(name).suffix for name in names}
    candidates = []
    for path in Path(folder).rglob("*"):
        progress(0.0, f"Searching {folder}")
        if path.suffix.lower() in suffixes:
            candidates.append(path)
    candidates.sort(key=lambda path: path.name.lower() not in names)  # likeliest first
    wanted = {owner.file.fingerprint for owner in lost}
    found: dict[str, Path] = {}
    for path, _ in progress.each(candidates, "Comparing files"):
        try:
            found.setdefault(fingerprint(path), path)
        except InputError:
            continue
        if wanted <= found.keys():
            break
    linked = [owner for owner in lost if owner.file.fingerprint in found]
    with study.edit("Relink recordings") as edit:
        for owner in linked:
            file = refer_to(state.folder, found[owner.file.fingerprint], owner.file.fingerprint)
            edit.put(replace(edit.state.require(type(owner), owner.id), file=file))

    def describe(owner: Block | Video) -> str:
        if isinstance(owner, Video):
            return f"the video of {describe_block(state, state.require(Block, owner.block_id))}"
        return describe_block(state, owner)

    missing = [owner for owner in lost if owner not in linked]
    return Relinked(tuple(map(describe, linked)), tuple(map(describe, missing)))


def accept_changed(study: Study, blocks: Sequence[Block] | None = None) -> list[str]:
    """Adopt the present content of recordings that have changed, keeping their tags."""
    state = study.snapshot()
    updated = []
    for block in state.all(Block) if blocks is None else blocks:
        path = locate(state.folder, block.file)
        if path is None or _is_available(state, block.file):
            continue
        info = open_recording(path, block.options).info
        if [c.name_in_file for c in info.channels] != [c.name_in_file for c in block.channels]:
            raise InputError(f"{path} now has other channels. Add it as a new block instead.")
        file = refer_to(state.folder, path, fingerprint(path))
        updated.append(
            replace(block, file=file, sfreq=info.sfreq, n_times=info.n_times, gaps=info.gaps)
        )
    with study.edit("Accept changed recording") as edit:
        edit.put(*updated)
    return [describe_block(state, block) for block in updated]


def _is_available(state: Snapshot, file: FileRef) -> bool:
    path = locate(state.folder, file)
    try:
        return path is not None and fingerprint(path) == file.fingerprint
    except InputError:
        return False
