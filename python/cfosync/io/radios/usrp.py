"""Opens and sets up a USRP for the command. Only this module needs gr-uhd."""

import os
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..datatype import Datatype
from ..recording import Capture, Overrides, Recording, log, settle_layout
from . import INSTALL_HINT

PREFIX = "usrp:"
_OWN_TIME = (None, "internal", "none")


@dataclass(frozen=True)
class RadioSettings:
    gain: float | None = None
    antenna: str | None = None
    clock_source: str | None = None
    time_source: str | None = None
    lo_offset: float | None = None


@dataclass
class Usrp(Recording):
    """Its captures grow as the stream breaks."""

    live = True
    device: Any = None


def open_usrp(name: str, given: Overrides, settings: RadioSettings) -> Usrp:
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")
    try:
        from gnuradio import uhd

        make = uhd.usrp_source
    except (ImportError, AttributeError):
        raise ValueError(f"{name}: {INSTALL_HINT}") from None
    # With no arguments UHD broadcasts on every network and takes whichever radio answers first.
    if "=" not in name:
        raise ValueError(
            f"{name}: say which device, as in usrp:type=b200 or usrp:addr=192.168.10.2"
        )
    if given.rate is None or given.freq is None or given.datatype:
        raise ValueError(f"{name}: a radio needs --rate and --freq, and takes no --datatype")
    _, channels, _ = settle_layout(name, given, "cf32_le")
    try:
        device = make(
            name.removeprefix(PREFIX), uhd.stream_args("fc32", channels=list(range(channels)))
        )
        _set_up(uhd, device, channels, given, settings)
    except (RuntimeError, LookupError) as error:
        raise ValueError(f"{name}: {' '.join(str(error).split())}") from None
    rate, freq = device.get_samp_rate(), device.get_center_freq(0)
    for flag, asked, got in ("--rate", given.rate, rate), ("--freq", given.freq, freq):
        if abs(got - asked) > 1:
            log.warning("%s: %s %.12g became %.12g", name, flag, asked, got)
    datatype = Datatype.parse("cf32_le")
    return Usrp(name, Path(name), datatype, channels, rate, [Capture(0, 0, freq)], device=device)


def _set_up(
    uhd: Any, device: Any, channels: int, given: Overrides, settings: RadioSettings
) -> None:
    for board in range(device.get_num_mboards()):
        if settings.time_source:
            device.set_time_source(settings.time_source, board)
        if settings.clock_source:
            device.set_clock_source(settings.clock_source, board)
            # On a B2x0 the sensor tells only of a reference from outside.
            if settings.clock_source != "internal":
                _await_lock(device, board)
    device.set_samp_rate(given.rate)
    request = uhd.tune_request(given.freq, *([settings.lo_offset] if settings.lo_offset else []))
    for channel in range(channels):
        device.set_center_freq(request, channel)
        if settings.gain is not None:
            device.set_gain(settings.gain, channel)
        if settings.antenna:
            device.set_antenna(settings.antenna, channel)
    if settings.time_source in _OWN_TIME:
        if (boards := device.get_num_mboards()) > 1:
            log.warning(
                "the %d boards are not aligned in time: give them one PPS and --time-source", boards
            )
        device.set_time_now(uhd.time_spec(time.time()), uhd.ALL_MBOARDS)
    else:
        # It waits for one edge, and sets the time at the next.
        device.set_time_unknown_pps(uhd.time_spec(float(int(time.time()) + 2)))


def _await_lock(device: Any, board: int) -> None:
    """gr-uhd checks the lock only before the reference has been chosen."""
    deadline = time.monotonic() + 3
    while "ref_locked" in device.get_mboard_sensor_names(board):
        if device.get_mboard_sensor("ref_locked", board).to_bool():
            return
        if time.monotonic() > deadline:
            raise RuntimeError("it does not lock to the clock source")
        time.sleep(0.1)
