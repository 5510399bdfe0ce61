"""Lay out MODEL.R: the public functions, and an environment with the model's formulas and the shared code."""

import re
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from textwrap import indent

from derive._compiler.backends.layout import ascii_names, comparisons, input_names, routines, value_nodes
from derive._compiler.backends.printer import broken
from derive._compiler.backends.r.printer import RPrinter
from derive._compiler.graph.kernels import Kernels
from derive._compiler.graph.nodes import Node
from derive._compiler.graph.row_sums import RowSums
from derive._model.parts import Parameter, SymbolicModel

_FILES = ("elementary", "special", "quadrature", "pointwise", "quantile", "calling")
_RESERVED = {
    *("if", "else", "repeat", "while", "function", "for", "in", "next", "break"),
    *("TRUE", "FALSE", "NULL", "Inf", "NaN", "NA", "NA_integer_", "NA_real_", "NA_complex_", "NA_character_"),
    *("x", "q", "p", "n", "log"),
}
_TAILS = "lower.tail = TRUE, log.p = FALSE"
# The prefix, what it gives, its first and its last arguments, and what those are passed to.
_PUBLIC = (
    ("d", "The density.", "x", "log = FALSE", "density"),
    ("p", "The distribution function.", "q", _TAILS, "probability"),
    ("q", "The quantile function.", "p", _TAILS, "quantile"),
    ("r", "Random values.", "n", "", "random"),
    ("h", "The hazard rate.", "x", "log = FALSE", "hazard"),
    ("H", "The cumulative hazard.", "x", "log = FALSE", "cumulative_hazard"),
)


def argument_names(model: SymbolicModel) -> list[str]:
    return ascii_names(model, lambda name: name in _RESERVED or name.startswith(("log_term_", "miss_")))


def usage(model: SymbolicModel) -> list[str]:
    return [
        "The functions need base R only, and behave like dweibull and its kin: arguments are recycled, NA "
        "gives NA, and a parameter outside its interval gives NaN with a warning. Outside the support and at "
        f"its ends each returns its limit. For fitdistrplus and flexsurv the name is '{model.name}'."
    ]


def files(model: SymbolicModel, kernels: Kernels, rows: Mapping[str, RowSums]) -> list[str]:
    """The text of the file below its opening comment."""
    names, home = argument_names(model), f".{model.name}"
    public = []
    for prefix, about, first, last, worker in _PUBLIC:
        declared = ", ".join(filter(None, [first, *names, last]))
        passed = ", ".join([first, f"list({', '.join(names)})", *re.findall(r"([\w.]+) =", last)])
        public.append(
            f"# {about}\n{prefix}{model.name} <- function({declared}) {{\n  {home}${worker}({passed})\n}}"
        )
    own = _own_functions(model, kernels, names)
    private = [
        "# The model's own formulas, in logs. Each c depends on parameters alone, each t on the data.",
        *own,
        "# The rest is the same for every model that needs it.",
        *_needed("\n".join([*own, *(f"{worker}()" for *_, worker in _PUBLIC)])),
        "environment()",
    ]
    # Over base R alone, so that no function of the user's or of another model can stand in for one of these.
    hidden = f"{home} <- local(envir = new.env(parent = baseenv()), {{\n{indent(_joined(private), '  ')}\n}})"
    return [
        "".join(f"{piece}\n" for line in _joined([*public, hidden]).split("\n") for piece in broken(line))
    ]


def _joined(paragraphs: Sequence[str]) -> str:
    return "\n\n".join(paragraphs)


def _own_functions(model: SymbolicModel, kernels: Kernels, names: list[str]) -> list[str]:
    graph = kernels.logs["pdf"].graph

    def kernel(name: str, *outputs: Node | None, first: Sequence[str] = ("x",)) -> str:
        if not (nodes := [node for node in outputs if node]):
            return f"{name} <- NULL"
        return _function(name, [*first, *names], nodes, input_names(nodes[0].graph, model, names))

    tests = " & ".join(map(_test, model.arguments, names)) or "TRUE"
    ends = [end or graph.call("infinity") * side for end, side in zip(kernels.support, (-1, 1), strict=True)]
    found = [
        f"defective <- {str(kernels.defective).upper()}",
        f"are_allowed <- function({', '.join(names)}) {{\n  {tests}\n}}",
        kernel("support", *ends, first=()),
        *(kernel(f"log_{name}", node) for name, node in kernels.logs.items()),
        "# The baseline's log cdf and log sf.\n" + kernel("baseline_tails", *kernels.baseline_tails),
    ]
    for side, node in zip(("lower", "upper"), kernels.near_ends, strict=True):
        code = f"near_{side} <- log_pdf" if node is kernels.logs["pdf"] else kernel(f"near_{side}", node)
        found.append(f"# The log density at the distance x from the {side} end, if that is finite.\n{code}")
    found.append(
        "# The quantile of x, if it has a closed form, before it is polished.\n"
        + kernel("guess", kernels.guess)
    )
    for routine in routines(value_nodes(kernels), lambda routine: routine.search[:1]):
        inputs = {node: node.detail for node in routine.inputs}
        found.append(_function(routine.name, list(inputs.values()), routine.search[:1], inputs))
    return found


def _function(name: str, arguments: list[str], outputs: Sequence[Node], inputs: Mapping[Node, str]) -> str:
    printer = RPrinter(outputs, inputs)
    result = ", ".join(map(printer.code, outputs))
    body = [*printer.once, *printer.per_row, f"list({result})" if len(outputs) > 1 else result]
    if len(body) > 1 and body[-2].startswith(f"{result} <- "):
        body[-2:] = [body[-2].removeprefix(f"{result} <- ")]
    return "\n".join([f"{name} <- function({', '.join(arguments)}) {{", *(f"  {line}" for line in body), "}"])


def _test(argument: Parameter, name: str) -> str:
    interval = argument.interval
    lower, upper = (repr(float(end)).replace("inf", "Inf").removesuffix(".0") for end in interval.ends)
    above, below = comparisons(interval)
    return f"{name} {above} {lower} & {name} {below} {upper}" + f" & {name} == floor({name})" * interval.whole


@cache
def _definitions() -> dict[str, str]:
    """Each top-level name of the runtime, with its code and the comment above it."""
    texts = (
        (Path(__file__).with_name("runtime") / f"{file}.R").read_text(encoding="ascii") for file in _FILES
    )
    paragraphs = (each for text in texts for each in re.split(r"\n\n(?=\S)", text.strip()))
    return {name[1]: each for each in paragraphs if (name := re.search(r"^(\w+) <- ", each, re.M))}


def _needed(code: str) -> list[str]:
    found: set[str] = set()
    pending = [code]
    while pending:
        used = re.findall(r"\b(\w+(?=\()|[A-Z_]{2,}\b)", re.sub("#.*", "", pending.pop()))
        pending += [_definitions()[name] for name in set(used) - found if name in _definitions()]
        found.update(used)
    return [text for name, text in _definitions().items() if name in found]
