"""What to try near the incumbent: trust region, rounding, bundle, population, and the selective extended poll."""
