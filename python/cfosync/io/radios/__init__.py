# SPDX-License-Identifier: GPL-3.0-or-later
"""Live sources: a file for each driver."""

UHD_HINT = "install gr-uhd: Debian's gnuradio package has it, and conda-forge calls it gnuradio-uhd"
SOAPY_HINT = (
    "install gr-soapy: Debian's gnuradio package has it, and conda-forge calls it gnuradio-soapy"
)
