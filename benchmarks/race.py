"""The record of one comparison with a peer."""

from typing import NamedTuple


class Race(NamedTuple):
    """Times are in seconds; the peer's is nan if it cannot do the work. `bar` is the least ratio wanted."""

    work: str
    peer: str
    ours: float
    theirs: float
    bar: float
    remark: str = ""
    is_sound: bool = True

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours

    @property
    def meets_bar(self) -> bool:
        return self.is_sound and self.ratio >= self.bar
