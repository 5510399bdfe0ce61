"""Rank the fits of several models to one sample."""

from collections.abc import Iterable
from dataclasses import dataclass

from derive._common.errors import InputError
from derive._common.public import public
from derive._common.tables.formats import rendered
from derive._common.tables.table import Tabular
from derive._statistics.fit.inference.criteria import CRITERIA
from derive._statistics.fit.ranking import ranked, ranking_table
from derive._statistics.fit.result import Fit


@public
@dataclass(frozen=True, repr=False)
class Comparison(Tabular):
    """Fits to one sample, ranked by the criterion `by`.

    `ranked` is best first. `apart` holds the fits with no value to rank by, such as unbounded ones.
    """

    ranked: tuple[Fit, ...]
    apart: tuple[Fit, ...]
    by: str

    def table(self, format: str = "text") -> str:
        return rendered(ranking_table([*self.ranked, *self.apart], self.by, format), format)


def compare(fits: Iterable[Fit], by: str = "aic") -> Comparison:
    """Rank fits to the same data by "aic", "aicc", "bic" or "hqic"."""
    if by not in CRITERIA:
        raise InputError(f"There is no criterion {by!r}. The criteria are: {', '.join(CRITERIA)}.")
    best_first, apart = ranked(same_sample(fits), by)
    return Comparison(tuple(best_first), tuple(apart), by)


def same_sample(fits: Fit | Comparison | Iterable[Fit]) -> list[Fit]:
    """The fits as a list, once it is sure that there are some and that they share their data."""
    if isinstance(fits, Comparison):
        return [*fits.ranked, *fits.apart]
    found = [fits] if isinstance(fits, Fit) else list(fits)
    if not found or not all(isinstance(fit, Fit) for fit in found):
        raise InputError("Pass one or more results of derive.fit.")
    for fit in found[1:]:
        if not fit._has_data_of(found[0]):
            raise InputError(
                f"{fit.model} and {found[0].model} were fitted to different data.{other_rows(fit, found[0])}"
            )
    return found


def other_rows(one: Fit, other: Fit) -> str:
    """A hint, with a space in front, if missing covariates may be why two fits have different rows."""
    if one.n == other.n or not (one.formulas or other.formulas):
        return ""
    return (
        f" They have {one.n:,.10g} and {other.n:,.10g} units, as when a covariate has gaps. Read the data "
        "once with read_data(..., formulas=all_of_them), and pass that sample to each fit."
    )
