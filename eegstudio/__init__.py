"""EEG Studio: a workstation for movement-related EEG."""

__version__ = "0.1.0"
