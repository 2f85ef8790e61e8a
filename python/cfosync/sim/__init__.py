"""Simulated signals and channels. Internal: the demo, examples and tests use them."""
