"""Telling people apart by their EEG."""
