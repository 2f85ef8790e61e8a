# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a finding can be trusted, and what its two figures mean together."""

import math
from dataclasses import dataclass

from .finding import WORST_PPM, Finding, Measured
from .signals import CARRIER

_MOST_PPM_STD = 0.15  # a radio's software takes tenths of a ppm at best
_RANGE_SLACK_PPM = 1  # a crystal at the very limit still passes
_DISAGREEING_DEVIATIONS = 4
_LEAST_DISAGREEMENT_PPM = 2  # echoes that move during a second bend the clock by less

_NO_CARRIER = "no steady line lies within {} ppm of the nominal frequency"
_NO_STANDARD = (
    "found no {} at this frequency. Check --freq, --rate and the antenna. "
    "A bare carrier needs --signal carrier"
)
_TITLES = {None: "LTE, DAB, DVB-T or GSM", "dvbt": "DVB-T"}


@dataclass(frozen=True)
class Verdict:
    finding: Finding | None
    nominal_hz: float
    doubts: list[str]
    ppm: Measured | None = None
    clock_ppm: Measured | None = None
    disagree: bool = False  # the carrier and the clock

    @property
    def trusted(self) -> bool:
        return not self.doubts


def _differ(one: float, other: float, std: float) -> bool:
    return abs(one - other) > max(_DISAGREEING_DEVIATIONS * std, _LEAST_DISAGREEMENT_PPM)


def judge(finding: Finding | None, sought: str | None, nominal_hz: float) -> Verdict:
    if not finding:
        title = _TITLES.get(sought) or str(sought).upper()
        why = _NO_CARRIER.format(WORST_PPM) if sought == CARRIER else _NO_STANDARD.format(title)
        return Verdict(None, nominal_hz, [why])
    doubts, clock, to_ppm = list(finding.doubts), finding.clock_ppm, 1e6 / nominal_hz
    if not finding.cfo_hz:
        return Verdict(finding, nominal_hz, doubts)

    ppm = Measured(finding.cfo_hz.value * to_ppm, finding.cfo_hz.std * to_ppm)
    if abs(ppm.value) > WORST_PPM + _RANGE_SLACK_PPM:
        doubts.append(f"few crystals are over {WORST_PPM} ppm off. Check --freq and --signal-freq")
    if not ppm.std <= _MOST_PPM_STD:
        doubts.append("the error is too wide. Try a longer --duration or a stronger transmitter")
    disagree = False
    if clock:
        std = math.hypot(ppm.std, clock.std)
        disagree = _differ(ppm.value, clock.value, std)
        if disagree and not _differ(ppm.value, -clock.value, std):
            doubts.append("the carrier's error is minus the clock's: I and Q may be swapped")
        if disagree and finding.channel_hz:
            channel = finding.channel_hz * to_ppm
            if not _differ(math.remainder(ppm.value - clock.value, channel), 0, std):
                doubts.append("by the clock this is a neighbouring channel. Try a lower band")
    if finding.needs_clock and (disagree or not clock):
        doubts.append("its empty centre may be the radio's notch at DC. Try a higher --rate")
    return Verdict(finding, nominal_hz, doubts, ppm, clock, disagree)
