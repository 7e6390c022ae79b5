"""Benchmarks of mvmads against other optimizers. Run ``python -m benchmarks --help`` from the checkout."""
