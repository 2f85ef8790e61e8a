# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulated signals and channels. Internal: the demo, examples and tests use them."""
