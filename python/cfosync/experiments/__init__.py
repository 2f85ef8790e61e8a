# SPDX-License-Identifier: GPL-3.0-or-later
"""The papers' figures, remade with the shipped kernels and models. Internal."""

from . import blind, downlink, mumimo, onebit, tone

FIGURES = {
    figure.name: figure
    for module in (downlink, tone, mumimo, onebit, blind)
    for figure in module.FIGURES
}
