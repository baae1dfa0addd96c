"""Artifact suggestions: `screening` measures once, `review` judges at any sensitivity at once."""

from eegstudio.workflows.artifacts.suggestions import (
    Suggestions,
    accept_suggestions,
    suggest_artifacts,
)

__all__ = ["Suggestions", "accept_suggestions", "suggest_artifacts"]
