"""The Merge step: the inspector's views and findings."""
