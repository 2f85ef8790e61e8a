# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a blind network. Offsets are in subcarriers."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .._core.ofdm_layout import Layout, carrier_list
from .model import SHIPPED, Model, ModelName


def network_input(samples: np.ndarray, symbol: int) -> np.ndarray:
    """`(rows, n)` as `(rows, symbols, 2 symbol)` real and imaginary parts: no DC, unit power."""
    with np.errstate(all="ignore"):
        centred = samples - samples.mean(axis=1, keepdims=True)
        peak = np.abs(centred.view(centred.real.dtype)).max(axis=1, keepdims=True)
        centred = (centred / peak).reshape(len(samples), -1, symbol)
        parts = np.concatenate([centred.real, centred.imag], axis=-1, dtype=np.float32)
        parts /= np.sqrt(2 * np.mean(parts * parts, axis=(1, 2), keepdims=True))
    return np.nan_to_num(parts, copy=False)


class FnnModel:
    reads = "samples"

    def __init__(self, model: Model) -> None:
        sizes, carriers = model.numbers("sizes", 1), model.numbers("carriers", 1)
        self.symbols = model.contract.get("symbols")
        if len(sizes) != 2 or max(abs(sizes)) > 1e5 or self.symbols not in (None, *range(1, 1001)):
            raise ValueError("its contract has wrong sizes")
        self.layout = Layout.checked(
            int(sizes[0]), int(sizes[1]), np.clip(carriers, -1e6, 1e6).astype(int)
        )
        self.cfo_range = model.cfo_range
        self._model, self._symbol = model, int(sizes.sum())
        model.check_graph((int(self.symbols or 3), 2 * self._symbol), (1,))

    def infer(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._model.run(network_input(rows, self._symbol))


def load_fnn(
    name: ModelName, fft_len: int, cp_len: int, carriers: list[int], symbols: int | None
) -> FnnModel:
    """The named model or the shipped one. No carriers means its own; no symbols, any number."""
    path = Path(name) if name else SHIPPED / "fnn_n64_g11.onnx"
    wanted = Layout.checked(fft_len, cp_len, carriers)
    try:
        model = FnnModel(Model.load(path, "fnn"))
        if model.layout != Layout.checked(
            fft_len, cp_len, carriers or [c for c in model.layout.carriers if c < fft_len]
        ):
            raise ValueError(f"it is for {model.layout}")
        if model.symbols not in (None, symbols):
            raise ValueError(f"it is for batch calls on exactly {model.symbols} symbols")
    except ValueError as error:
        raise ValueError(
            f"model {path if name else path.name} does not serve {wanted}: {error}. "
            f"Train one: cfosync train fnn {wanted}"
        ) from None
    return model


def choose_network(
    method: str,
    model: ModelName,
    fft_len: int,
    cp_len: int,
    carriers: ArrayLike | None,
    symbols: int | None,
) -> tuple[list[int], FnnModel | None]:
    """The carriers to use, and the network if the method has one."""
    if method not in ("mle", "prefix", "fnn"):
        raise ValueError(f"method must be one of 'mle', 'prefix', 'fnn', not {method!r}")
    if method == "fnn":
        network = load_fnn(model, fft_len, cp_len, carrier_list(carriers), symbols)
        return list(network.layout.carriers), network
    if model:
        raise ValueError(f"model is for method 'fnn', not {method!r}")
    return carrier_list(carriers), None
