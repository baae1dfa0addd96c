"""Running saved models on a stream or a replay."""
