"""The papers' figures, remade with the shipped kernels and models. Internal."""

from . import arrays, continuous, downlink, tones, uplink

FIGURES = {
    figure.name: figure
    for module in (downlink, tones, uplink, arrays, continuous)
    for figure in module.FIGURES
}
