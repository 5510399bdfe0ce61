"""How accurately series and integrals are worked, and how much work they may take."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from mpmath import mp

from derive._properties.numeric.failures import Exhausted

GUARD_BITS = 24


@dataclass
class Effort:
    """`accuracy` is where series and integrals are cut, in bits. `depth` counts those under way.

    Work is counted in steps, not seconds, so that results do not depend on the machine.
    """

    accuracy: int = 100
    steps: int = 0
    limit: float = float("inf")
    depth: int = 0

    def spend(self, steps: int = 1) -> None:
        self.steps += steps * (1 + mp.prec // 400)
        if self.steps > self.limit:
            raise Exhausted

    @contextmanager
    def at(self, accuracy: int) -> Iterator[None]:
        before, self.accuracy = self.accuracy, accuracy
        try:
            with mp.workprec(accuracy + GUARD_BITS):
                yield
        finally:
            self.accuracy = before

    @contextmanager
    def relaxed(self, bits: int) -> Iterator[None]:
        """Cut series and integrals sooner, at the same precision, so that remembered values still serve."""
        self.accuracy -= bits
        try:
            yield
        finally:
            self.accuracy += bits

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.depth += 1
        try:
            yield
        finally:
            self.depth -= 1
