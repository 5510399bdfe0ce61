"""What a header says of its column."""

import re
from collections.abc import Set
from functools import cached_property

from derive._statistics.reader import vocabulary as v
from derive._statistics.reader.cells.numbers import tidy
from derive._statistics.reader.events import State, state_of

# How surely a column holds lifetimes: it is some measurement, some time, or the lifetime itself.
MEASUREMENT, SOME_TIME, LIFETIME = 1, 2, 3

_BRACKETS = re.compile(r"[(\[].*", re.DOTALL)
_UNITS = frozenset(word for word in v.TIME_UNITS if len(word) > 1 and word != "min") | v.USAGE
_MEASURES = v.TIME | _UNITS


def key(header: str) -> str:
    """The header without letter case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", tidy(header))


class Header:
    """`words` are those of the name. Those of a unit in brackets are in `aside`."""

    def __init__(self, text: str) -> None:
        self.text = text
        name = _BRACKETS.sub("", text[:300])
        name = re.sub(r"[\s:,]+\S+\s*=.*", "", name) if name.strip() else text[:300]
        self.words = frozenset(v.words_of(name.replace("#", " number ")))
        aside = frozenset(v.words_of(text[:300])) - self.words
        self.aside = aside if "=" not in text else frozenset()

    def has(self, *groups: Set[str]) -> bool:
        return not all(map(self.words.isdisjoint, groups))

    def is_only(self, group: Set[str], *besides: Set[str]) -> bool:
        """Whether it has a word of the group, and no others but fillers and those `besides`."""
        return self.has(group) and not self.words.difference(group, v.FILLER, *besides)

    def names_end(self, group: Set[str]) -> bool:
        """Whether it is a word of the group with words of time at most, as in "Entry age" or "t_start"."""
        return self.is_only(group, _MEASURES, {"t", "x", "age", "interval", "value", "censoring", "point"})

    @property
    def is_familiar(self) -> bool:
        return any(word in v.KNOWN and len(word) > 1 for word in self.words) or self.time_score > 0

    @property
    def is_role(self) -> bool:
        """Whether it is one word that names a role."""
        roles = (_MEASURES, v.STATUS, v.FAILURE, v.CENSORING, v.COUNT, v.ENTRY, v.EXIT, {"t", "x", "value"})
        return len(self.words) == 1 and self.has(*roles, {"lower", "upper", "left", "right"})

    @cached_property
    def is_covariate(self) -> bool:
        return self.has(v.COVARIATE, {"per"}) or bool(self.aside & {"kg", "lb", "lbs", "g", "hz", "khz"})

    @property
    def is_identifier(self) -> bool:
        if self.has({"id", "serial", "rownames", "unnamed", "sn"}):
            return True
        counts = self.has(v.THINGS, v.COUNT, v.FAILURE, v.RUNNING, {"of", "in", "at"})
        return self.has(v.IDENTIFIER) and not counts and not self.time_score

    @cached_property
    def names_start(self) -> bool:
        """Unlike "months from diagnosis", which only says where the clock starts."""
        is_start = self.has(v.ENTRY, v.START - {"from", "diagnosis", "onset"})
        return is_start and not self.has({"since", "after", "to"})

    @property
    def names_last_good(self) -> bool:
        """Whether it names the last time at which a unit was seen working."""
        return self.has(v.LAST) and self.has(v.GOOD)

    @cached_property
    def measures_time(self) -> bool:
        return self.has(_MEASURES, {"age"}) or bool(self.aside & (v.TIME_UNITS.keys() | v.USAGE))

    @cached_property
    def state(self) -> State | None:
        """The state that it names, as "Number failed" does."""
        return state_of(" ".join(self.words - v.NUMBER))

    @cached_property
    def time_score(self) -> int:
        """LIFETIME, SOME_TIME, MEASUREMENT or 0."""
        ending = (v.FAILURE, v.EXIT, v.END, v.CENSORING)
        if self.names_start or self.has(v.DATE, {"per"}):
            return 0
        if self.is_only(v.TIME | (_UNITS - v.PERIOD), _UNITS, {"h", "min"}, v.NUMBER, {"age"}, *ending):
            return LIFETIME if not self.has({"age"}) or self.has(*ending) else 0
        if self.words in ({"follow", "up"}, {"fu"}) and self.measures_time:
            return LIFETIME  # As "followup" is, but each word alone is a filler.
        if self.has({"age"}):
            return LIFETIME if self.has(*ending) else 0
        if self.has(v.TIME) or (self.measures_time and not self.is_covariate):
            return SOME_TIME
        if self.words == {"t"} or self.names_end(v.EXIT):
            return SOME_TIME
        return int(self.has(v.MEASUREMENT - {"x"}) or self.words == {"x"})

    @property
    def unit(self) -> str:
        """The unit of time that it names, if it names one."""
        units = {v.TIME_UNITS[word] for word in (self.words & _UNITS) | self.aside if word in v.TIME_UNITS}
        return units.pop() if len(units) == 1 else ""
