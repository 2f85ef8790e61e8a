# SPDX-License-Identifier: GPL-3.0-or-later
"""Networks that are trained for one curve and then dropped."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

Predict = Callable[[np.ndarray], np.ndarray]


def trained(
    rng: np.random.Generator,
    task: Any,
    steps: int,
    learning_rate: float,
    watch: Callable[[int, float, Predict], None] = lambda *_: None,
) -> Predict:
    import torch

    from ..learn import loop

    seed = int(rng.integers(1 << 30))
    torch.manual_seed(seed)
    network = task.network()

    def predict(inputs: np.ndarray) -> np.ndarray:
        device = next(network.parameters()).device
        with torch.no_grad():
            parts = [network(part.to(device))[0] for part in torch.from_numpy(inputs).split(256)]
        return torch.cat(parts).cpu().numpy()

    with tempfile.TemporaryDirectory() as folder:
        plan = loop.Plan(steps, learning_rate, seed)
        loop.train(
            network, task.draw, plan, Path(folder, "run"), lambda k, mse: watch(k, mse, predict)
        )
    return predict
