"""Features, classifiers and their validation. `catalog` is quick to import; the rest is not."""
