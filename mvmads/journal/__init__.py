"""The file that records a run, so that no evaluation is lost."""
