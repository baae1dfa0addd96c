"""The Epochs step: traces, artifact review and averages."""
