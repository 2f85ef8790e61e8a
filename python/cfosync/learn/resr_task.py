"""What ResR is trained on, and how it is scored. Offsets are in cycles per block."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from torch import nn

from .. import onebit
from .._networks.model import Model
from .._networks.resr import ResrModel, network_input
from ..sim import onebit as sim_onebit
from .loop import WithFixedError
from .printed import printed_network
from .resr import ResR

_SILENT_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class ResrTask:
    pilots: np.ndarray
    cfo_range: tuple[float, float]
    snr_range: tuple[float, float]
    antennas: tuple[int, int]
    geometry: sim_onebit.Geometry
    quantised: bool
    batch: int
    printed: str | None = None  # which of the paper's architectures, if not ours

    @property
    def free_axes(self) -> dict[int, str]:
        return {0: "batch"} if self.printed else {0: "batch", 1: "antennas"}

    def network(self) -> nn.Module:
        if not self.printed:
            return ResR(self.pilots, self.cfo_range, self.quantised)
        users, length = self.pilots.shape
        return WithFixedError(printed_network(self.printed, self.antennas[1], length, users))

    def _blocks(
        self, rng: np.random.Generator, channels: np.ndarray, snr_db: float | np.ndarray
    ) -> sim_onebit.Blocks:
        cfo = rng.uniform(*self.cfo_range, (len(channels), len(self.pilots)))
        return sim_onebit.receive(rng, self.pilots, channels, cfo, snr_db, self.quantised)

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        antennas, users = round(np.exp(rng.uniform(*np.log(self.antennas)))), len(self.pilots)
        channels = self.geometry.draw(rng, self.batch, antennas, users)
        if not self.printed:
            channels *= rng.random((self.batch, 1, users)) > _SILENT_SHARE
        blocks = self._blocks(rng, channels, rng.uniform(*self.snr_range, self.batch))
        return network_input(blocks.samples, self.quantised), blocks.cfo

    draw_unseen = draw

    def contract(self) -> dict[str, Any]:
        return {
            "kind": "resr",
            "pilots": np.stack([self.pilots.real, self.pilots.imag], axis=-1).tolist(),
            "antennas": self.antennas[1] if self.printed else None,
            "quantised": self.quantised,
            "cfo_range": list(self.cfo_range),
        }

    def scores(self, rng: np.random.Generator, model: Model, count: int) -> dict[str, Any]:
        """Squared errors in 1e-4, by SNR, beside the constant, LS, MLE and the bound."""
        users, length = self.pilots.shape
        antennas = int(np.clip(32, *self.antennas))
        low, high = np.clip(self.cfo_range, -0.5, 0.5) / length
        limits = (low, high) if low < high else None
        table: dict[str, dict[str, str]] = {}
        for snr_db in sorted({float(np.clip(snr, *self.snr_range)) for snr in (0, 10, 20)}):
            blocks = self._blocks(rng, self.geometry.draw(rng, count, antennas, users), snr_db)
            guesses = {"constant": np.full_like(blocks.cfo, np.mean(self.cfo_range))}
            for method in ("ls", "mle"):
                found = onebit.estimate(blocks.samples, self.pilots, method, cfo_limits=limits)
                guesses[method] = found.cfo * length
            guesses["network"] = ResrModel(model).infer(blocks.samples)[0]
            squares = {name: (guess - blocks.cfo) ** 2 for name, guess in guesses.items()}
            squares["bound"] = sim_onebit.cramer_rao_bound(
                blocks, self.pilots, snr_db, self.quantised
            )
            for name, values in squares.items():
                cell = f"{1e4 * np.mean(values):.3g} / {1e4 * np.median(values):.3g}"
                table.setdefault(name, {})[f"{snr_db:g} dB"] = cell
        title = f"mean / median squared error in 1e-4 (cycles per block)^2, {antennas} antennas"
        return {"title": f"{title}, {count} blocks", "table": table}
