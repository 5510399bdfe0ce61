"""A task that kills the first process to run it. It is apart from the tests so that workers can import it."""

import os
import signal
from dataclasses import dataclass
from pathlib import Path

import numpy as np


@dataclass(frozen=True)
class Fatal:
    mark: Path
    count: int = 1

    def __call__(self):
        if not self.mark.exists():
            self.mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return {"done": np.ones(1)}
