"""Follow up every way to read a text. Whatever is in doubt asks for a choice, and gets each in turn."""

from collections import deque
from collections.abc import Callable, Hashable
from typing import Generic, NamedTuple, TypeVar

from derive._model.syntax import FormulaError

MAX_READINGS = 24

Result = TypeVar("Result")


class Choices:
    """One reading. A doubt that recurs, by its key, is settled the same way each time.

    `is_lenient` also admits what breaks a convention, but an author may still have meant.
    """

    def __init__(self, made: dict[Hashable, int], is_lenient: bool) -> None:
        self.made = made
        self.is_lenient = is_lenient
        self.met: dict[Hashable, tuple[int, int | None]] = {}

    def pick(self, key: Hashable, count: int = 2, offset: int | None = None) -> int:
        self.met.setdefault(key, (count, offset))
        return min(self.made.get(key, 0), count - 1)

    def leniently(self, key: Hashable, count: int = 2) -> int:
        return self.pick(key, count) if self.is_lenient else 0


class Readings(NamedTuple, Generic[Result]):
    """`offset` is where the first doubt lies. `is_complete` is false if there were too many to follow."""

    found: list[Result]
    offset: int | None
    is_complete: bool


def every_reading(read: Callable[[Choices], Result], is_lenient: bool = False) -> Readings[Result]:
    """The likeliest come first. Raises the FormulaError of the first, if none makes sense."""
    pending: deque[dict[Hashable, int]] = deque([{}])
    found: list[Result] = []
    faults, offset = [], None
    for _ in range(MAX_READINGS):
        if not pending:
            break
        choices = Choices(pending.popleft(), is_lenient)
        try:
            if (result := read(choices)) not in found:
                found.append(result)
        except FormulaError as fault:
            faults.append(fault)
        settled = dict(choices.made)
        for key, (count, place) in choices.met.items():
            offset = place if offset is None else offset
            if key not in settled:
                pending += [settled | {key: option} for option in range(1, count)]
                settled[key] = 0
    if not found:
        raise faults[0]
    return Readings(found, offset, not pending)
