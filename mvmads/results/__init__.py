"""What an objective returns and what a run gives back, as plain values."""
