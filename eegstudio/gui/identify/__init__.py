"""The Identify step."""
