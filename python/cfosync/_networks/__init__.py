# SPDX-License-Identifier: GPL-3.0-or-later
"""Loading and running trained models."""
