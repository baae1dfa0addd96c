"""Arrays in, arrays out. Knows nothing of studies, files or Qt."""
