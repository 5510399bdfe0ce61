"""The ways of writing that a failure was observed."""

import re

EVENT_WORDS = "1/0, TRUE/FALSE or yes/no, where 1 is an observed failure"

_FLAGS = {
    **dict.fromkeys(("1", "true", "t", "yes", "y", "observed", "failed", "failure", "dead", "died"), True),
    **dict.fromkeys(("0", "false", "f", "no", "n", "censored", "suspended", "suspension", "alive"), False),
}


def event_code(text: str) -> str:
    """The code without its letter case or a whole number's decimal zeros."""
    return re.sub(r"(?<=\d)[.,]0*$", "", text.strip().casefold())


def event_flag(text: str) -> bool | None:
    return _FLAGS.get(event_code(text))
