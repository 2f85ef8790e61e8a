# SPDX-License-Identifier: GPL-3.0-or-later
"""The table of signals, and the search through it."""

from collections.abc import Callable, Iterator
from functools import partial

from . import carrier, dab, dvbt, gsm, lte, prefixes
from .finding import Finding
from .stretch import Stretch

CARRIER = "carrier"
_WIDTH = 2.56e6  # Hz: all of DAB, or LTE's sync signals at any offset
_SECONDS = 1.0  # gives the clock to a few tenths of a ppm

# In the order of the search.
STANDARDS: dict[str, Callable[[Stretch], Iterator[Finding]]] = {
    "lte": partial(prefixes.search, lte.MODES),
    "dab": partial(prefixes.search, dab.MODES),
    "dvbt": partial(prefixes.search, dvbt.MODES),
    "gsm": gsm.search,
}
NAMES = (*STANDARDS, CARRIER)


def needs(signal: str | None, nominal_hz: float) -> tuple[float, float]:
    """How many Hz and seconds to read."""
    if signal == CARRIER:
        return carrier.width_for(nominal_hz), carrier.seconds_for(nominal_hz)
    return _WIDTH, _SECONDS


def recognise(stretch: Stretch, signal: str | None) -> Finding | None:
    """The first signal that gives an offset, or else the first that came close."""
    if signal == CARRIER:
        return next(carrier.search(stretch), None)
    stretch, closest = stretch.without_dc(), None
    for name in [signal] if signal else STANDARDS:
        for finding in STANDARDS[name](stretch):
            if finding.cfo_hz:
                return finding
            closest = closest or finding
    return closest
