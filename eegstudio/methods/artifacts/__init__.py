"""Finding artifacts: `frames` condenses samples, `scores` rates them, `tally` sums them up."""
