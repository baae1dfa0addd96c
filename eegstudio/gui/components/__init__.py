"""The Components step: sorting independent components."""
