"""Recordings, video, positions and tables, in and out."""
