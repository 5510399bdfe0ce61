"""The headers that say what a column is."""

import re

from derive._samples.files.numbers import tidy

_NAMES = {
    "time": "time times t x value lifetime duration failuretime survivaltime timetofailure futime "
    "hours days months years cycles exit",
    "event": "event events status observed failed failure death died dead",
    "lower": "lower left lowerbound lo low",
    "upper": "upper right upperbound hi high",
    "entry": "entry entrytime truncation lefttruncation",
    "weights": "weights frequency freq count counts",
    # Each of these may or may not change the likelihood, so the user has to say.
    "maybe event": "censored censor cens censoring suspended delta state",
    "maybe entry": "start",
    "maybe weights": "weight w n quantity qty",
    # Under these, 1, 2, 3, ... may be the times of a table of counts, and not the rows' numbers.
    "period": "hour day week weeks month year cycle period interval age",
    "label": "id index no nr obs row unit",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}


def key(header: str) -> str:
    """The header without letter case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", tidy(header))


def role_of(header: str) -> str | None:
    """A unit or a legend in brackets, as in "Time (h)", is passed over."""
    return _ROLES.get(key(re.sub(r"[(\[].*", "", header)))
