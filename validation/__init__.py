"""Slow checks against the paper, and benchmarks. Run each as `python -m validation.NAME`."""
