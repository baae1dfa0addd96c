"""Exporting epochs or continuous data. `writing` is the way in."""
