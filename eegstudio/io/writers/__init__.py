"""One module per export format. Callers make the writes atomic."""
