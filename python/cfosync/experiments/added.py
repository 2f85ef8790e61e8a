# SPDX-License-Identifier: GPL-3.0-or-later
"""A researcher's own estimator, run beside ours."""

import contextlib
import copy
import runpy
import sys
import traceback
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np


@dataclass
class Added:
    """`function(samples, scene)` in `file`, which gives offsets in cycles per sample."""

    file: Path
    function: str
    _loaded: Any = field(default=None, repr=False, compare=False)

    @classmethod
    def named(cls, text: str) -> "Added":
        file, _, function = text.rpartition(":")
        if not file or not function.isidentifier():
            raise ValueError(f"--add takes FILE.py:FUNCTION, not {text!r}")
        added = cls(Path(file).resolve(strict=True), function)
        added._load()
        return added

    def afresh(self) -> "Added":
        """One that runs the file again at its first call: a cluster's workers outlive an edit."""
        return Added(self.file, self.function)

    @property
    def curve(self) -> str:
        return f"added: {self.function}"

    @contextlib.contextmanager
    def _running(self) -> Iterator[None]:
        """With the modules beside the file, and with its errors traced to their line."""
        folder, earlier = self.file.parent, set(sys.modules)
        sys.path.insert(0, str(folder))
        try:
            yield
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f", line {at.lineno}" for at in frames if at.filename == str(self.file)]
            place = f"{self.file}{''.join(lines[-1:])}"
            raise ValueError(f"{place}: {type(error).__name__}: {error}") from None
        finally:
            sys.path.remove(str(folder))
            for name in set(sys.modules) - earlier:
                if Path(getattr(sys.modules[name], "__file__", "") or "").parent == folder:
                    del sys.modules[name]

    def _load(self) -> Any:
        with self._running():
            function = runpy.run_path(str(self.file)).get(self.function)
            if not callable(function):
                raise NameError(f"it has no function {self.function}")
            return function

    def estimate(
        self, samples: np.ndarray, scene: dict[str, Any], shape: tuple[int, ...]
    ) -> np.ndarray:
        self._loaded = function = self._loaded or self._load()
        with self._running():
            cfo = np.asarray(function(samples.astype(np.complex64), copy.deepcopy(scene)))
        if cfo.shape != shape or cfo.dtype.kind not in "fiu":
            raise ValueError(
                f"{self.function} must return real offsets of shape {shape}, "
                f"not {cfo.dtype} of shape {cfo.shape}"
            )
        # Leaving such rows out of the mean would flatter the estimator.
        if not np.isfinite(cfo).all():
            raise ValueError(f"{self.function} returned NaN or infinity: each row needs a guess")
        return cfo.astype(float)
