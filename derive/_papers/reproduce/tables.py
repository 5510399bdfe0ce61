"""Set published figures beside recomputed ones."""

import math
from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from derive._common.tables.table import Cell, Column, Table, shown
from derive._papers.reproduce.audit import Audit, covariances_at_published
from derive._papers.reproduce.published import FitTable, Paper, Wald, rounding
from derive._statistics.datasets.loading import dataset
from derive._statistics.fit.fitting import fit
from derive._statistics.fit.inference.criteria import CRITERIA
from derive._statistics.fit.likelihood_ratio import likelihood_ratio
from derive._statistics.fit.messages import listed
from derive._statistics.fit.ranking import DISTANCES
from derive._statistics.samples.sample import sample_from

_STATISTICS = CRITERIA | {name: DISTANCES[name] for name in ("ks", "ks_p_naive")}


def verdicts(audits: Sequence[Audit]) -> Table:
    columns = [Column("row"), Column("published estimates (SE)"), Column("recomputed")]
    columns += [Column(title, ".3f") for title in ("published loglik", "at its estimates", "supremum")]
    rows: list[list[Cell]] = []
    for each in audits:
        published = ", ".join(_published_estimate(each, name) for name in each.row.estimates)
        recomputed = ", ".join(_recomputed_estimate(each, name) for name in each.row.estimates)
        logliks = [each.row.printed.get("loglik", each.claimed), each.at_published, each.fit.loglik]
        rows.append([each.row.label, published, recomputed, *logliks, each.fit.status, each.verdict])
    notes = [f"{each.row.label}: {remark}" for each in audits if (remark := " ".join(_remarks(each)))]
    return Table("", [*columns, Column("status"), Column("verdict")], rows, notes)


def _published_estimate(each: Audit, name: str) -> str:
    error = f" ({each.row.errors[name]})" if name in each.row.errors else ""
    return f"{name} {each.row.estimates[name]}{error}"


def _recomputed_estimate(each: Audit, name: str) -> str:
    if name in each.fit.leaving:
        return f"{name} -> {each.fit.leaving[name]:g}"
    error = each.fit.standard_errors[name]
    return f"{name} {each.fit.estimates[name]:.5g}" + ("" if math.isnan(error) else f" ({error:.4g})")


def _remarks(each: Audit) -> list[str]:
    remarks = [each.row.note] if each.row.note else []
    if each.at_odds:
        figures = listed({"loglik": "log-likelihood", **_STATISTICS}[name] for name in each.at_odds)
        remarks.append(f"The published estimates do not give the published {figures}.")
    if each.fit.limit:
        remarks.append(f"The limit is {each.fit.limit}.")
    if each.fit.status == "interior":
        ratios = {key: float(text) / each.fit.standard_errors[key] for key, text in each.row.errors.items()}
        off = [
            f"{ratio:.3g} for {name}"
            for name, ratio in ratios.items()
            if abs(ratio - 1) > 0.05 + ratio * rounding(each.row.errors[name]) / float(each.row.errors[name])
        ]
        if off:
            remarks.append(f"The ratio of published to recomputed standard error is {listed(off)}.")
    return remarks


def statistics(audits: Sequence[Audit]) -> Table:
    """Each cell is "published / recomputed at the supremum"."""
    printed = [name for name in _STATISTICS if any(name in each.row.printed for each in audits)]
    columns = [Column("row"), *(Column(_STATISTICS[name]) for name in printed)]
    rows: list[list[Cell]] = []
    for each in audits:
        digits = {name: ".4f" if name.startswith("ks") else ".3f" for name in printed}
        pairs = [
            f"{each.row.printed[name]} / {shown(getattr(each.fit, name), digits[name])}" for name in printed
        ]
        rows.append([each.row.label, *pairs, each.ks_at_published])
    return Table("", [*columns, Column("KS at the published estimates", ".4f")], rows)


def data_moments(table: FitTable) -> Table:
    found = sample_from(dataset(table.data)).moments()
    found["excess_kurtosis"] = found["kurtosis"] - 3
    cells: list[Cell] = [
        f"{printed} / {found[name]:.{len(printed.partition('.')[2])}f}"
        for name, printed in table.moments.items()
    ]
    notes = ["The paper calls the excess kurtosis the kurtosis."] * ("excess_kurtosis" in table.moments)
    return Table("The data", [Column(name.replace("_", " ")) for name in table.moments], [cells], notes)


def wald_tests(each: Audit, wald: Wald) -> Table:
    titles = ("parameter", "standard error", "t", "p", "95% Wald interval", "95% profile interval")
    plain, profile = each.fit.intervals("wald"), each.fit.intervals("profile")
    rows: list[list[Cell]] = []
    for j, name in enumerate(each.row.estimates):
        error = each.fit.standard_errors[name]
        t = each.fit.estimates[name] / error
        p = math.erfc(abs(t) / math.sqrt(2))
        tests = [f"{each.row.errors[name]} / {error:.4g}", f"{wald.t[j]} / {t:.3f}", f"{wald.p[j]} / {p:.2g}"]
        ours, profiled = ("({:.4g}, {:.4g})".format(*kind[name]) for kind in (plain, profile))
        rows.append([name, *tests, f"({', '.join(wald.intervals[j])}) / {ours}", profiled])
    return Table(f"{wald.place}: Wald tests and intervals for {wald.row}", list(map(Column, titles)), rows)


def covariances(each: Audit, wald: Wald) -> Table:
    order = [each.fit.free.index(name) for name in each.row.estimates]
    block = np.ix_(order, order)
    matrices = [matrix[block] for matrix in (*covariances_at_published(each), each.fit.covariance)]
    titles = ["published", "observed, at its estimates", "expected, at its estimates"]
    titles.append("observed, at the maximum")
    rows: list[list[Cell]] = [
        [f"{first}, {second}", wald.covariance[i][j], *(float(matrix[i, j]) for matrix in matrices)]
        for (i, first), (j, second) in combinations_with_replacement(enumerate(each.row.estimates), 2)
    ]
    columns = [Column("entry"), *(Column(title, ".4g") for title in titles)]
    return Table(f"Covariance matrix of {wald.row}, as the inverse of the information", columns, rows)


def ratio_tests(paper: Paper, table: FitTable, audits: dict[str, Audit]) -> Table:
    x, fix = table.sample()
    labels = {each.row.model: each.row.label for each in audits.values()}
    nulls = {each.row.model: each for each in audits.values()}
    rows: list[list[Cell]] = []
    notes = []
    for printed in table.tests:
        larger = audits[printed.row]
        known = nulls.get(printed.null)
        null = known.fit if known else fit(printed.null, x, fix=fix, spec=paper.spec)
        test = likelihood_ratio(larger.fit, null)
        statistic = printed.statistic or 2 * (larger.claimed - nulls[printed.null].claimed)
        name = labels.get(printed.null, printed.null)
        ours: list[Cell] = [test.statistic, test.p_value, test.distribution]
        rows.append([printed.place, name, printed.row, statistic, printed.finding, *ours])
        notes.append(f"{name} against {printed.row}: {test.message}")
    columns = [Column("place"), Column("null"), Column("alternative"), Column("published statistic", ".3f")]
    columns += [Column("published finding"), Column("statistic", ".3f"), Column("p", ".2g"), Column("from")]
    return Table("Likelihood-ratio tests", columns, rows, notes)
