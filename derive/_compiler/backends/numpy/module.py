"""Lay out a module: header, public functions, the model's own kernels, and the shared code that they use."""

import keyword
import re
from collections.abc import Mapping, Sequence
from itertools import islice

from derive._compiler.backends.layout import ROW_KERNELS, distinct_names, input_names, term_titles
from derive._compiler.backends.numpy.bundle import runtime_for, uses_scipy
from derive._compiler.backends.numpy.printer import Printer, tuple_of, wrapped
from derive._compiler.backends.printer import WIDTH, fresh_names
from derive._compiler.graph.kernels import Kernels
from derive._compiler.graph.nodes import Node, Routine, in_order
from derive._compiler.graph.row_sums import RowSums
from derive._model.parts import SymbolicModel

_RESERVED = {
    *("np", "special", "x", "q", "size", "rng", "upper", "entry", "weights"),
    *("total", "dot", "count", "sums", "combine"),
}

# Each temporary then takes 80 kB, and a dot product is just too short for BLAS to start threads.
_BLOCK = 10_000

# The name, the first line of the docstring, the kernel, and what is applied to the kernel's log.
_POINTWISE = (
    ("pdf", "Probability density.", "pdf", "np.exp"),
    ("logpdf", "Log of the density.", "pdf", "np.positive"),
    ("cdf", "Probability of a value at or below x.", "cdf", "np.exp"),
    ("logcdf", "Log of the cdf.", "cdf", "np.positive"),
    ("sf", "Survival function: the probability of a value above x.", "sf", "np.exp"),
    ("logsf", "Log of the survival function.", "sf", "np.positive"),
    ("hazard", "Hazard rate, pdf/sf.", "hazard", "np.exp"),
    ("cumhazard", "Cumulative hazard, -log(sf).", "sf", "np.negative"),
)
_LOGLIK_DOC = """Log-likelihood, summed over the last axis.

    A row is the interval from x to upper. Equal ends, or upper=None, mean an exact value; upper=inf means
    right-censored; x=-inf means left-censored. entry is a left-truncation time, and weights are frequencies.
    With x of shape (B, n) and parameters of shape (B,), there is one result for each of the B samples.
    """
_LIKELIHOOD = (
    ("loglik", _LOGLIK_DOC, False, ""),
    ("score", "Gradient of loglik, in the order of PARAMETERS.", True, "[1]"),
    ("hessian", "Matrix of the second derivatives of loglik.", True, "[2]"),
    ("loglik_score_hessian", "All three, in one pass over the data.", True, ""),
)


def code_names(model: SymbolicModel) -> list[str]:
    given = [argument.name for argument in model.arguments]
    return distinct_names(given, lambda name: keyword.iskeyword(name) or name in _RESERVED)


def module_body(model: SymbolicModel, kernels: Kernels, rows: Mapping[str, RowSums]) -> str:
    """Everything below the docstring."""
    names = code_names(model)
    public = "\n\n\n".join(_public_functions(names))
    functions = [*_kernel_functions(kernels, model), *(_row_kernel(*each, model) for each in rows.items())]
    outputs = [*kernels.logs.values(), *kernels.rows.values(), *kernels.near_ends, *kernels.baseline_tails]
    own = "\n\n\n".join([*functions, *_routine_functions(list(filter(None, outputs))).values()])
    table = _table(kernels)
    # Parsing a large model's own code would take seconds, and only these names matter.
    called = "\n".join(dict.fromkeys(re.findall(r"(?<![\w.])(?:_\w+|special)\b", own)))
    shared = runtime_for("\n".join([public, called, table]))
    imports = "import numpy as np" + (
        "\nfrom scipy import special" if uses_scipy(f"{called}\n{shared}") else ""
    )
    sections = [
        f"{imports}\n\n{_declarations(model, names)}",
        public,
        "# The model's own formulas, in logs. Each c depends on parameters alone, each t on the data.",
        own,
        "# The rest is the same for every model that needs it.",
        shared,
        table,
    ]
    return "\n\n\n".join(sections) + "\n"


def _declarations(model: SymbolicModel, names: list[str]) -> str:
    count = len(model.parameters)
    lines = []
    for title, listed in (("PARAMETERS", names[:count]), ("CONSTANTS", names[count:])):
        items = tuple_of([f'"{name}"' for name in listed]) if listed else ""
        lines += wrapped(f"{title} = ({items})", 0)
    lines += ['BACKEND = "numpy"', "", "_INTERVALS = {"]
    for argument in model.arguments:
        lower, upper = (repr(float(end)).replace("inf", "np.inf") for end in argument.interval.ends)
        lines.append(f'    "{argument.name}": ({lower}, {upper}, "{argument.interval}"),')
    return "\n".join([*lines, "}"])


def _function(name: str, arguments: Sequence[str], doc: str, body: Sequence[str], indent: int = 0) -> str:
    if len(body) > 1 and body[-2].startswith(assigned := body[-1].removeprefix("return ") + " = "):
        body = [*body[:-2], body[-2].replace(assigned, "return ", 1)]
    lines = wrapped(f"def {name}({', '.join(arguments)}):", indent)
    lines += [f'{" " * indent}    """{doc}"""'] if doc else []
    return "\n".join([*lines, *(line for statement in body for line in wrapped(statement, indent + 4))])


def _public_functions(names: list[str]) -> list[str]:
    values = f"({tuple_of(names)})" if names else "()"
    found = [
        (name, ["x", *names], doc, f'_evaluate(_MODEL, "{kernel}", {finish}, x, {values})')
        for name, doc, kernel, finish in _POINTWISE
    ]
    for name, tail in (("ppf", "cdf"), ("isf", "sf")):
        doc = f"The x at which the {tail} equals q."
        found.append((name, ["q", *names], doc, f'_quantile(_MODEL, "{tail}", q, {values})'))
    doc = "Random values. rng is a seed or a numpy.random.Generator."
    found += [("rvs", [*names, "*", "size=None", "rng=None"], doc, f"_random(_MODEL, {values}, size, rng)")]
    found += [("support", names, "The lower and the upper end of the support.", f"_ends(_MODEL, {values})")]
    for name, doc, derivatives, pick in _LIKELIHOOD:
        call = f"_likelihood(_MODEL, {values}, (x, upper, entry, weights), {derivatives=}){pick}"
        found.append((name, ["x", *names, "*", "upper=None", "entry=None", "weights=None"], doc, call))
    doc = "For regression: the log-likelihood, score and Hessian of each row, with parameters of its own."
    call = f"_by_row(_MODEL, {values}, x, upper, _derivatives)"
    found.append(("_row_terms", ["x", *names, "*", "upper", "_derivatives=True"], doc, call))
    return [_function(name, arguments, doc, [f"return {call}"]) for name, arguments, doc, call in found]


def _kernel_functions(kernels: Kernels, model: SymbolicModel) -> list[str]:
    names = code_names(model)

    def kernel(name: str, doc: str, *outputs: Node) -> str:
        printer = Printer(outputs, input_names(outputs[0].graph, model, names))
        result = ", ".join(map(printer.code, outputs))
        return _function(name, ["x", *names], doc, [*printer.once, *printer.per_row, f"return {result}"])

    printer = Printer(
        [end for end in kernels.support if end], input_names(kernels.logs["pdf"].graph, model, names)
    )
    infinite = zip(kernels.support, ("-np.inf", "np.inf"), strict=True)
    ends = [printer.code(end) if end else far for end, far in infinite]
    found = [_function("_support", names, "", [*printer.once, f"return {', '.join(ends)}"])]
    if any(node.op == "case" for node in in_order(end for end in kernels.support if end)):
        # The case that does not apply may divide by zero.
        found[0] = f'@np.errstate(all="ignore")\n{found[0]}'
    found += [kernel(f"_log_{name}", "", node) for name, node in kernels.logs.items()]
    found.append(kernel("_baseline_tails", "The baseline's log cdf and log sf.", *kernels.baseline_tails))
    for side, node in zip(("lower", "upper"), kernels.near_ends, strict=True):
        if node and node is not kernels.logs["pdf"]:
            doc = f"The log density at the distance x from the {side} end."
            found.append(kernel(f"_near_{side}", doc, node))
    if kernels.guess:
        doc = "The quantile of x in closed form, before it is polished."
        found.append(kernel("_guess", doc, kernels.guess))
    return found


def _routine_functions(outputs: Sequence[Node]) -> dict[str, str]:
    """By name, the functions that the outputs' sums, integrals and roots evaluate at each position s."""
    found: dict[str, str] = {}
    for routine in (node.detail for node in in_order(outputs) if isinstance(node.detail, Routine)):
        names = {node: node.detail for node in routine.inputs}
        for name, results in (
            (f"_{routine.name}", routine.search),
            (f"_{routine.name}_derivatives", routine.terms),
        ):
            if results and name not in found:
                printer = Printer(results, names)
                result = f"return {tuple_of([printer.code(each) for each in results])}"
                found[name] = _function(
                    name, list(names.values()), "", [*printer.once, *printer.per_row, result]
                )
                found |= _routine_functions(results)
    return found


def _row_kernel(key: str, row: RowSums, model: SymbolicModel) -> str:
    (name, kind), names = ROW_KERNELS[key], code_names(model)
    labels = list(islice(fresh_names("s", names), len(row.sums)))
    labelled = dict(zip([*row.sums, *row.totals], [*labels, "count", *labels], strict=True))
    printer = Printer(row.sums, input_names(row.totals[0].graph, model, names) | labelled, row.outputs)
    titles = term_titles(model, names)
    terms = [f"{printer.code(output)},  # {title}" for output, title in zip(row.outputs, titles, strict=True)]
    terms = [f"            {term if len(term) <= WIDTH - 12 else term.partition('  #')[0]}" for term in terms]
    doc = f"For {kind}: sums over a block, and the log-likelihood, score and Hessian from them."
    sums = _function("sums", ["x", "total", "dot"], "", [*printer.per_row, f"return {tuple_of(labels)}"], 4)
    opening = _function("combine", ["count", *labels], "", [*printer.later, "return ("], 4)
    combine = "\n".join([opening, *terms, "        )"])
    return "\n\n".join(
        [_function(f"_{name}", names, doc, printer.once), sums, combine, "    return sums, combine"]
    )


def _table(kernels: Kernels) -> str:
    logs = ", ".join(f'"{name}": _log_{name}' for name in kernels.logs)
    rows = "".join(f'\n        "{name}": _{ROW_KERNELS[name][0]},' for name in kernels.rows)
    shared = {None: "None", kernels.logs["pdf"]: "_log_pdf"}
    sides = zip(("lower", "upper"), kernels.near_ends, strict=True)
    ends = [shared.get(node, f"_near_{side}") for side, node in sides]
    fields = [
        "intervals=_INTERVALS",
        "estimated=len(PARAMETERS)",
        "support=_support",
        f"logs={{{logs}}}",
        f"rows={{{rows}\n    }}",
        f"near_ends=({', '.join(ends)})",
        "baseline_tails=_baseline_tails",
        f"guess={'_guess' if kernels.guess else None}",
        f"block={_BLOCK}",
        f"defective={kernels.defective}",
    ]
    return "\n".join(["_MODEL = _Formulas(", *(f"    {field}," for field in fields), ")"])
