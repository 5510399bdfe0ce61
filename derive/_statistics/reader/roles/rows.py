"""Build the checked sample from the columns that have their roles."""

from typing import TypeAlias

import numpy as np

from derive._common.errors import InputError
from derive._statistics.reader.covariates import read_covariates
from derive._statistics.reader.options import Question
from derive._statistics.reader.roles.assignment import Assignment
from derive._statistics.reader.roles.ends import (
    RowEnds,
    apply_inspections,
    apply_states,
    column_ends,
    row_ends,
)
from derive._statistics.reader.roles.life_tables import uncounted_losses
from derive._statistics.reader.roles.measures import Measures
from derive._statistics.samples.checks import checked
from derive._statistics.samples.sample import Flags, Floats, Sample

# Lower, upper, entry, weights, lines, and the rows of the table.
_Arrays: TypeAlias = list[np.ndarray]


def built_sample(found: Assignment, measures: Measures) -> Sample:
    is_lists = not found.parts.keys() & {"time", "lower", "start"}
    blocks = _of_lists(found, measures) if is_lists else _of_rows(found, measures)
    joined = blocks[0] if len(blocks) == 1 else [np.concatenate(each) for each in zip(*blocks, strict=True)]
    covariates, is_whole, remarks = read_covariates(found.table, found.options)
    found.remarks += remarks
    lower, upper, entry, weights, lines, rows = (a[is_whole[joined[-1]]] if remarks else a for a in joined)
    exit = np.fmin(measures.unmarked(found.parts["exit"]), np.inf)[rows] if "exit" in found.parts else None
    covariates = covariates and covariates.take(rows)
    sample = Sample(lower, upper, entry, weights, (), found.table.source, lines, None, exit, covariates)
    try:
        return checked(sample, found.table.name)
    except InputError as error:
        # A role that rests on a name alone may be the mistake.
        guessed = (found.parts.keys() - found.options.columns.keys()) & {"entry", "weights", "event"}
        raise Question(str(error), *({part: "none"} for part in sorted(guessed))) from None


def _of_rows(found: Assignment, measures: Measures) -> list[_Arrays]:
    """A life table gives two blocks: its failures and its suspensions."""
    parts, ends = found.parts, row_ends(found, measures)
    gaps = {"lifetime": np.isnan(ends.lower)}
    if "event" in parts:
        gaps["event"] = apply_states(found, ends)
    apply_inspections(found, ends)
    entry, weights = _entry_and_weights(found, measures)
    kept = _complete_rows(found, gaps | {"weight": np.isnan(weights)})
    lines = np.asarray(found.lifetime_column.lines)
    if not parts.keys() & {"failures", "suspensions", "at_risk"}:
        return [_taken(kept, ends, entry, weights, lines)]
    failures, withdrawn = _counts_by_state(found, measures, weights)
    failed = _taken(kept & (failures != 0), ends, entry, failures, lines)
    ends.censor("right", kept)
    return [failed, _taken(kept & (withdrawn != 0), ends, entry, withdrawn, lines)]


def _of_lists(found: Assignment, measures: Measures) -> list[_Arrays]:
    parts, blocks = found.parts, []
    for part in (part for part in ("failures", "suspensions") if part in parts):
        ends = column_ends(found, measures, parts[part])
        kept = ~np.isnan(ends.lower)
        ends.censor("right", kept & (part == "suspensions"))
        blocks.append(_taken(kept, ends, *_entry_and_weights(found, measures), np.asarray(parts[part].lines)))
    if parts.keys() & {"weights", "entry"} and sum(len(block[0]) for block in blocks) > len(found.table):
        raise InputError(
            f"{found.table.name}: a count or an entry time cannot serve two lists. Give each unit a row "
            "with its time and its state."
        )
    return blocks


def _taken(rows: Flags, ends: RowEnds, *others: np.ndarray) -> _Arrays:
    columns = [each if rows.all() else each[rows] for each in (ends.lower, ends.upper, *others)]
    return [*columns, np.flatnonzero(rows)]


def _entry_and_weights(found: Assignment, measures: Measures) -> tuple[Floats, Floats]:
    parts, never = found.parts, np.full(len(found.table), -np.inf)
    entry = np.fmax(measures.unmarked(parts["entry"]), never) if "entry" in parts else never
    return entry, measures.plain(parts["weights"]) if "weights" in parts else np.ones(len(never))


def _counts_by_state(found: Assignment, measures: Measures, weights: Floats) -> tuple[Floats, Floats]:
    """The numbers of failures and of withdrawals in each row."""
    parts = found.parts
    if parts.keys() >= {"weights", "failures"}:
        raise InputError(f"{found.table.name}: --weights does not go with counts in --failures.")
    failures, withdrawn, at_risk = (
        np.nan_to_num(measures.plain(parts[part])) if part in parts else np.zeros(len(weights))
        for part in ("failures", "suspensions", "at_risk")
    )
    if "weights" in parts:
        failures = weights
    elif found.has_survivors_only:
        failures = np.append(0, -np.diff(at_risk) - withdrawn[1:])
    if "time" not in parts or parts["time"].kind == "bin":
        found.remarks.append("Units that did not fail are taken to have run to the end of their interval.")
    if "at_risk" not in parts:
        return failures, withdrawn
    if not found.options.current_status and (np.diff(found.lifetime_column.numbers) < 0).any():
        raise InputError(f"{found.table.name}: beside a number at risk, the times must rise from row to row.")
    losses = failures + withdrawn
    others = at_risk - losses if found.options.current_status else uncounted_losses(at_risk, losses)
    if (faulty := np.flatnonzero(np.minimum(others, failures) < 0)).size:
        place = found.table.place(parts["at_risk"], faulty[0])
        raise InputError(f"{place}: {parts['at_risk'].label} does not agree with the units that leave.")
    return failures, withdrawn + others


def _complete_rows(found: Assignment, gaps: dict[str, Flags]) -> Flags:
    missing = np.logical_or.reduce(list(gaps.values()))
    if missing.any() and not found.options.drop_missing:
        row = int(missing.argmax())
        what = next(what for what, rows in gaps.items() if rows[row])
        column = found.parts.get("weights" if what == "weight" else what, found.lifetime_column)
        cell = f" ({column.cells[row]!r})" if column.cells[row] else ""
        more = f" {missing.sum() - 1:,} more row(s) have a gap." if missing.sum() > 1 else ""
        raise found.question(
            f"the {what} is missing{cell} in {column.label}. Fill it in, or leave the row out.{more}",
            {"drop_missing": True},
            place=found.table.place(column, row),
        )
    if missing.any():
        found.remarks.append(f"{missing.sum():,} row(s) with a missing value are left out.")
    return ~missing
