"""The Live step."""
