"""The Tag step: video and EMG on one cursor."""
