"""One run against the outside: the loop, its progress, resuming and earlier data."""
