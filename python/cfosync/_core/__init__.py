# SPDX-License-Identifier: GPL-3.0-or-later
"""What every layer may import: the version, records, checks and OFDM basics."""
