"""What to try next, anywhere: candidates, acquisition, the schedule and its restarts, and noise."""
