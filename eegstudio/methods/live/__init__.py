"""Processing a stream as it arrives. Nothing here looks ahead."""
