"""Everything between the engine and the outside: workers, external programs, the journal and earlier data."""
