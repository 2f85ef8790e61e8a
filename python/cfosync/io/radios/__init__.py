"""Live sources: a file for each driver."""

INSTALL_HINT = (
    "install gr-uhd: Debian's gnuradio package has it, and conda-forge calls it gnuradio-uhd"
)
