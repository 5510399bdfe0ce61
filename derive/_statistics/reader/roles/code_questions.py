"""Ask what the codes of a state column mean, and see from the times of their rows what they might."""

from pathlib import PurePath

import numpy as np

from derive._statistics.reader import vocabulary as v
from derive._statistics.reader.cells.names import LIFETIME, MEASUREMENT, SOME_TIME
from derive._statistics.reader.events import answer, hints_at_state, speaks_of_censoring, state_of
from derive._statistics.reader.files.table import DataColumn
from derive._statistics.reader.options import OptionValues, Question
from derive._statistics.reader.roles.assignment import Assignment
from derive._statistics.samples.sample import Floats

_FEW_CODES = 4


def codes_question(found: Assignment, column: DataColumn, cause: str, place: str = "") -> Question:
    return found.question(cause, *code_answers(found, column), {"event": "none"}, place=place)


def code_answers(found: Assignment, column: DataColumn) -> list[OptionValues]:
    """Every likely way to split the codes into failures and others, those with some evidence first."""
    if column.kind == "date":
        return [{"event": column, "right_censored": ("",)}]
    codes = column.codes if len(column.levels) < 2 or column.kind == "text" else column.levels
    are_few = len(codes) <= _FEW_CODES
    failing = tuple(code for code in codes if state_of(code) == "failure")
    running = tuple(code for code in codes if state_of(code) == "right" or speaks_of_censoring(code))
    answers: list[OptionValues] = [{"observed": failing}] if failing else []
    answers += [{"right_censored": running}] if running else []
    if "upper" in found.parts and {"0", "2"} <= set(codes) <= set("0123"):
        answers.append({"right_censored": ("0",), "left_censored": ("2",)})  # As R's Surv codes intervals.
    if are_few:
        answers += [{"observed": (code,)} for code in sorted(codes, key=lambda code: not answer(code))]
    singled = [code for code in codes if are_few or code in ("", "0") or hints_at_state(code)]
    answers += [{"right_censored": (code,)} for code in singled[:_FEW_CODES]]
    is_measured = found.lifetime_column.header.time_score == MEASUREMENT
    if len(codes) == 2 and (column.header.has(v.CENSORING) or is_measured):
        answers += [{"left_censored": (code,)} for code in codes if may_be_left(found, column, [code])]
    if len(column.levels) > 1:  # Beside two words, a blank is more likely a gap than a state.
        answers.sort(key=lambda each: ("",) in each.values())
    return [{"event": column, **each} for each in answers]


def _times_by_code(found: Assignment, column: DataColumn, codes: list[str]) -> tuple[Floats, Floats] | None:
    """The times of the rows with these codes, and those of the others; None unless there are both."""
    times = found.likely_times
    if times is None or not codes:
        return None
    chosen, is_known = column.holds(codes), np.isfinite(times)
    own, others = times[chosen & is_known], times[~chosen & is_known]
    return (own, others) if own.size and others.size else None


def end_the_test(found: Assignment, column: DataColumn, codes: list[str]) -> bool:
    """Whether these rows tie at the longest time, as units do that are running when a test is stopped."""
    if not (times := _times_by_code(found, column, codes)):
        return False
    own, others = times
    ties = np.unique(np.concatenate(times), return_counts=True)[1]
    if own.size > 1 and own.min() == own.max() >= others.max():
        return np.unique(others).size > 2
    is_unlikely = (own.size / ties.sum()) ** ties[-1] < 0.02
    is_unlikely |= "event" not in found.parts and ties[-1] > ties[:-1].max(initial=0)
    return bool(own.max() > others.max() and ties[-1] > 2 and is_unlikely)


def may_be_left(found: Assignment, column: DataColumn, codes: list[str]) -> bool:
    """Whether these rows could be measurements below a limit: no times by name, and on the low side."""
    says_right = column.header.has({"right"}) or any("right" in code for code in codes)
    if says_right or found.lifetime_column.header.time_score >= SOME_TIME:
        return False
    times = _times_by_code(found, column, codes)
    return times is not None and bool(np.median(times[0]) <= np.quantile(times[1], 0.6))


def seems_left(found: Assignment, column: DataColumn, codes: list[str]) -> bool:
    """Whether a title or the file's name says so, or these rows tie at a few low detection limits."""
    if not (times := _times_by_code(found, column, codes)):
        return False
    titles = [PurePath(found.table.name).stem, *(line.text[:300] for line in found.texts)]
    if "left" in map(state_of, titles):
        return True
    own, others = times
    are_few = own.size >= 3 * np.unique(own).size
    are_limits = are_few and 0 < own.min() <= others.min() and own.max() < others.max()
    is_lowest = np.count_nonzero(own == own.min()) > max(2, int((others == own.min()).sum()))
    return bool(are_limits and is_lowest) and found.lifetime_column.header.time_score < LIFETIME
