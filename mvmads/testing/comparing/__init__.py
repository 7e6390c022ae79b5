"""Whether the moves of a problem pay: paired runs with and without them, and the verdicts."""
