"""Find the column that says which units failed, and question any other that might."""

import re
from collections import Counter
from itertools import groupby, islice

import numpy as np

from derive._common.errors import InputError
from derive._statistics.reader import vocabulary as v
from derive._statistics.reader.cells.numbers import is_number
from derive._statistics.reader.events import (
    answer,
    hints_at_state,
    speaks_of_censoring,
    state_of,
    states_of_codes,
)
from derive._statistics.reader.files.table import DataColumn
from derive._statistics.reader.roles.assignment import Assignment, labels
from derive._statistics.reader.roles.code_questions import code_answers, end_the_test
from derive._statistics.reader.roles.evidence import count_score, own_state, state_score
from derive._statistics.reader.roles.legends import legend_of
from derive._statistics.samples.reading import listed
from derive._statistics.samples.sample import Flags

_VAGUE_GROUPS = frozenset({"type", "kind", "category", "typ"})
_NUMBERED = re.compile(r"^(.*?)[ _-]?(\d+|\b[a-z]|\b[iv]+|)$")
_ROMAN = ("i", "ii", "iii", "iv")
_NUMERIC_CODE = re.compile(r"-1|[0-3]|9+")
_LONG_WORD = re.compile(r"[^\W\d]{5}")
_MORE_UNITS = re.compile(r"(?i)\d (further|more|other|additional)|(further|another|remaining|other) \d")
_MOST_CODES = 12
_MOST_PHRASES = 5000


def find_state(found: Assignment) -> None:
    if not found.is_open("event") or found.parts.keys() & {"failures", "suspensions", "at_risk"}:
        return
    is_open_ended, is_below = _shown_censoring(found)
    _question_other_ends(found, is_open_ended)
    scores = {column: score for column in found.spare if (score := _score(found, column))}
    for column in (column for column in scores if not _says_more(column, is_open_ended)):
        if any(rows.any() and _splits_like(column, rows) for rows in (is_open_ended, is_below)):
            found.explain(column, "state", "it agrees with the censoring that the values show")
    # Where the values show censoring, only a plain state can say more.
    least = 3 if is_open_ended.any() else 2
    named = {column: scores[column] for column in found.spare if scores.get(column, 0) >= least}
    if named:
        _choose(found, [column for column in named if named[column] == max(named.values())])
        _question_other_censoring(found)
    elif not is_open_ended.any() and not _take_bare_flag(found):
        _question_suspects(found)


def _shown_censoring(found: Assignment) -> tuple[Flags, Flags]:
    """The rows that are right-censored, and those marked as left-censored, by their values alone."""
    column = found.parts.get("upper") or found.lifetime_column
    is_below = np.zeros(len(column.cells), bool)
    if column.kind == "date":
        is_open = np.array([not any(map(str.isdigit, cell)) for cell in column.cells])
        return is_open & (not found.options.drop_missing), is_below
    amounts = column.likely
    is_blank_open = bool(found.parts.keys() & {"upper", "until"})
    is_open = ~np.isfinite(amounts.high) if is_blank_open else np.isposinf(amounts.high)
    for row, mark in amounts.marks.items():
        (is_below if state_of(mark) == "left" else is_open)[row] = True
    return is_open, is_below


def _question_other_ends(found: Assignment, is_open_ended: Flags) -> None:
    """An end date may be that of a failure, or of a removal for another reason."""
    for column in (each for each in found.spare if each.kind == "text" and is_open_ended.any()):
        ended = [code for code in column.levels if (column.holds([code]) & ~is_open_ended).any()]
        failed = [code for code in ended if state_of(code) == "failure"]
        others = [code for code in ended if not state_of(code)]
        if any(map(hints_at_state, others)) or (failed and others and _splits_like(column, is_open_ended)):
            # A unit that has not ended has no reason either.
            blank = {"right_censored": ("",)} if (column.holds([""]) & is_open_ended).any() else {}
            raise found.question(
                f"{column.label} holds {listed(ended)} for units that ended, and not all may have failed.",
                *({**blank, **each} for each in code_answers(found, column)),
                {"event": "none"},
            )


def _score(found: Assignment, column: DataColumn) -> int:
    """As `state_score`, with what a legend and the lifetime's name add."""
    score, time = state_score(column), found.lifetime_column
    if column is own_state(found, time):
        return 4
    if (time.header.words, column.header.words) == ({"t"}, {"e"}) and column.is_indicator:
        return 3
    if score < 2 and 1 < len(column.levels) <= 4 and not column.header.is_covariate:
        legend = legend_of(found, column, column.levels)
        return 2 if any(entry.is_firm and state_of(entry.phrase) for entry in legend) else score
    return score


def _splits_like(column: DataColumn, rows: Flags) -> bool:
    """Whether no code occurs both in these rows and in the others."""
    parts = (rows[column.holds([code])] for code in column.codes)
    return len(column.codes) <= _MOST_CODES and all(part.all() or not part.any() for part in parts)


def _says_more(column: DataColumn, is_open_ended: Flags) -> bool:
    """Whether its words make failures of rows without an upper end, or suspensions of rows with one."""
    states = states_of_codes(column.levels) or {}
    failed = column.holds([code for code in states if states[code] == "failure"])
    running = column.holds([code for code in states if states[code] == "right" and code != "censored"])
    return bool((failed & is_open_ended).any() or (running & ~is_open_ended).any())


def _choose(found: Assignment, leaders: list[DataColumn]) -> None:
    """Of columns that split the rows alike, the one whose codes are clearest is read."""

    def vagueness(column: DataColumn) -> tuple[bool, ...]:
        has, is_constant = column.header.has, len(column.codes) < 2
        return is_constant, not states_of_codes(column.levels), not has(v.FAILURE), has(v.CENSORING)

    first, *others = sorted(leaders, key=vagueness)
    rivals = [each for each in others if len(each.codes) > 1 and not _is_same_split(first, each)]
    if rivals:
        raise found.question(
            f"{labels([first, *rivals])} could each say which units failed.",
            *({"event": column} for column in (first, *rivals)),
        )
    found.take("event", first, "its codes" if states_of_codes(first.levels) else "its name or legend")
    for column in others:
        found.explain(column, "state", f"it adds nothing to {first.label}")


def _is_same_split(first: DataColumn, second: DataColumn) -> bool:
    return all(_splits_like(second, first.holds([code])) for code in first.codes[:_MOST_CODES])


def _take_bare_flag(found: Assignment) -> bool:
    """Two columns without a header are time and state, if the second only says yes and no."""
    filled = [column for column in found.table.columns if column.kind != "empty"]
    if len(filled) != 2 or len(found.spare) != 1 or any(column.header.text for column in filled):
        return False
    (other,) = found.spare
    is_placed = other is filled[1] or "time" in found.options.columns
    if is_placed and other.levels and all(answer(code) is not None for code in other.levels):
        found.take("event", other, "it holds only yes and no, beside the lifetimes")
    return other in found.roles


def _question_suspects(found: Assignment) -> None:
    after = found.lifetime_column.number + 0.4  # A state rather follows its time than goes before it.
    suspects = [column for column in found.spare if _could_be_state(found, column)] or _only_flag(found)
    suspects.sort(key=lambda column: (-state_score(column), abs(column.number - after)))
    # Beside a column with words for both states, one of mere codes is no rival.
    if any({"failure", "right"} <= set(map(state_of, column.levels)) for column in suspects):
        suspects = [column for column in suspects if state_score(column) or any(map(state_of, column.levels))]
    if len(suspects) == 1 and found.options.names_codes:
        found.take("event", suspects[0], "it is the only column of codes")
    elif suspects:
        answers = [each for column in suspects[:3] for each in code_answers(found, column)]
        answers.insert(4, {"event": "none"})  # Early enough to be offered where there are many.
        subject = labels(suspects)
        if len(suspects) == 1 and suspects[0].codes:
            subject += f" holds {listed(code[:30] or 'blanks' for code in suspects[0].codes)}, and"
        raise found.question(f"{subject} may say which units failed and which are still running.", *answers)


def _could_be_state(found: Assignment, column: DataColumn) -> bool:
    codes, levels = column.codes, column.levels
    if column.kind == "text" and _mentions_censoring(column):
        return True
    if column.header.is_only(v.STATUS | v.CENSORING) and column.kind != "date":
        return True
    if column.kind == "date":
        return column.header.has(v.FAILURE) and "" in column.cells
    is_other = column.kind not in ("text", "number") or count_score(column) > 1 or column.is_running_number
    if len(codes) < 2 or is_other:
        return False
    if state_score(column) and (len(levels) <= _MOST_CODES or "" in codes):
        return True
    if column.kind == "number":
        levels = [code for code in levels if is_number(code) and code != "inf"]  # The others are slips.
    are_codes = column.kind != "number" or all(map(_NUMERIC_CODE.fullmatch, levels))
    if not (0 < len(levels) <= 3 and are_codes):
        return False
    legend = (entry.phrase for entry in legend_of(found, column, levels))
    is_hinted = any(map(hints_at_state, (*levels, *legend)))
    ends_test = (end_the_test(found, column, [code]) for code in codes)
    return is_hinted or not group_evidence(column) or any(ends_test)


def _only_flag(found: Assignment) -> list[DataColumn]:
    """Under any name but that of the sex, unless a legend or a balanced design explains it."""
    flags = [each for each in found.spare if len(each.levels) == 2 and None not in map(answer, each.levels)]
    flags = [column for column in flags if not column.header.has(v.SEX)]
    if len(flags) != 1 or "upper" in found.parts or _is_balanced(flags[0]):
        return []
    return [] if legend_of(found, flags[0], flags[0].levels) else flags


def _is_balanced(column: DataColumn) -> bool:
    sizes = Counter(column.cells).values()
    return len(set(sizes)) == 1 and min(sizes) >= 5


def _mentions_censoring(column: DataColumn) -> bool:
    # Names and serial numbers may be many, but a remark on a unit's state has a long word.
    phrases = column.levels or islice(filter(_LONG_WORD.search, dict.fromkeys(column.cells)), _MOST_PHRASES)
    return any(speaks_of_censoring(each) or state_of(each) in ("right", "left") for each in phrases)


def group_evidence(column: DataColumn) -> str:
    """Why the few codes of a column name groups of units, and not their state; empty if nothing shows it."""
    levels, header = column.levels, column.header
    is_vague = header.words <= _VAGUE_GROUPS and (column.kind != "text" or min(map(len, levels)) < 3)
    is_label = header.has(v.NOTE) or (header.is_identifier and not column.is_indicator)
    if is_label or (header.is_covariate and not is_vague):
        return "its name"
    # A state too may be balanced, or sorted. Two codes must be both, and be words.
    are_words = column.kind == "text" and answer(levels[0]) is None
    is_in_blocks = are_words and sum(1 for _ in groupby(column.cells)) == len(levels) <= len(column.cells) / 5
    if _is_balanced(column) + is_in_blocks + (len(levels) > 2) > 1:
        return "it parts the rows into blocks or equal groups, as a designed experiment does"
    if column.kind != "text":
        return ""
    if len(levels) == len(column.cells):
        return "every row has another value"
    if all(v.GROUP_LEVELS.intersection(v.words_of(code)) for code in levels) or set(levels) == {"f", "m"}:
        return "its values name groups"
    stems, ends = zip(*(_NUMBERED.findall(code[:80])[0] for code in levels), strict=True)
    is_series = set(ends) in (set("abc"[: len(ends)]), set(_ROMAN[: len(ends)]))
    if len(levels) > 1 and len(set(stems)) == 1 and all(ends) and (stems[0] or is_series):
        return "its values are numbered labels"
    return ""


def _question_other_censoring(found: Assignment) -> None:
    state = found.parts["event"]
    for column in found.spare:
        if 1 < len(column.codes) <= 3 and state_of(" ".join(column.header.words)) in ("left", "interval"):
            raise found.question(
                f"{column.label} may mark left- or interval-censored rows beside {state.label}. To use "
                "both, give each row as an interval, in columns lower and upper.",
                {"event": state},
                {"event": column},
            )


def question_notes(found: Assignment, is_complete: bool) -> None:
    """Nothing may speak of censored units that have no row."""
    table, time, options = found.table, found.lifetime_column, found.options
    if options.names_codes and "event" not in found.parts and not time.likely.marks:
        raise InputError(f"{table.name}: --observed needs an event column. Name it with --event COLUMN.")
    if options.event is not None or options.names_codes:
        return
    is_complete &= not found.parts.keys() & {"event", "suspensions", "at_risk"}
    for line in (line for line in found.texts if line not in found.legend_lines):
        if speaks_of_censoring(line.text) and (is_complete or _MORE_UNITS.search(line.text)):
            raise found.question(
                f"{line.text[:80]!r} speaks of units that had not failed, but they may have no row. Give "
                "each such unit a row with its time and its state, or with a plus sign, as in 500+.",
                {"event": found.parts.get("event", "none")},
                place=f"{table.source} {line.first}" if line.first else "",
            )
    if not is_complete:
        return
    for column in (column for column in table.columns if column.kind == "empty"):
        if column.header.is_only(v.STATUS | {"event", "failed", "died", "dead"}):
            raise found.question(
                f"{column.label} is empty, so nothing says which units failed.", {"event": "none"}
            )
    if speaks_of_censoring(time.header.text) or time.header.has(v.LAST_SEEN - {"follow", "followup"}):
        cause = f"by its name, {time.label} holds units that had not failed, but nothing marks which."
        raise found.question(cause, {"event": "none"})
