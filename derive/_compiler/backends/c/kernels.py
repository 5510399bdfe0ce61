"""The C functions that hold a model's own formulas."""

from collections.abc import Mapping, Sequence
from itertools import islice

from derive._compiler.backends.c.loops import indented, loop, mentions, staged
from derive._compiler.backends.c.printer import INLINED, CPrinter, term_count
from derive._compiler.backends.layout import (
    ROW_KERNELS,
    comparisons,
    input_names,
    routines,
    term_titles,
    value_nodes,
)
from derive._compiler.backends.printer import WIDTH, fresh_names
from derive._compiler.graph.kernels import Kernels
from derive._compiler.graph.nodes import Node, Routine, in_order
from derive._compiler.graph.row_sums import RowSums
from derive._model.parts import Parameter, SymbolicModel

_FUNCTIONS = ("pdf", "cdf", "sf", "hazard")
# The kernels that most rows go through, and the most exponentials and logs that one of them inlines.
_BUSY = ("pdf", "sf")
_MOST_INLINED = 24


class CKernels:
    """`names` are those of the model's arguments in C. `is_library` says that the code is for vectors."""

    def __init__(
        self,
        model: SymbolicModel,
        kernels: Kernels,
        rows: Mapping[str, RowSums],
        names: Sequence[str],
        is_library: bool,
    ) -> None:
        self.model, self.kernels, self.rows, self.names = model, kernels, rows, names
        self.is_library = is_library
        outputs = [
            *value_nodes(kernels),
            *(node for row in rows.values() for node in [*row.sums, *row.outputs]),
        ]
        self.routines = routines(outputs, lambda routine: [*routine.search, *routine.terms])

    def sizes(self) -> str:
        """The constants that the shared code is written in."""
        count, most = len(self.model.parameters), max((len(r.active) for r in self.routines), default=0)
        sizes = {
            "ESTIMATED": count,
            "ARGUMENTS": len(self.names),
            "TERMS": term_count(count),
            "DEFECTIVE": int(self.kernels.defective),
            # A root's function has its position as one more variable.
            **({"ROUTINE_TERMS": term_count(most + 1)} if self.routines or self.is_library else {}),
        }
        return f"enum {{ {', '.join(f'{name} = {size}' for name, size in sizes.items())} }};"

    def functions(self) -> str:
        kernels, ends = self.kernels, []
        graph = kernels.logs["pdf"].graph
        found = [*map(self._routine, self.routines), self._allowed(), self._support()]
        found += [self._kernel(f"log_{name}", "", [kernels.logs[name]], name in _BUSY) for name in _FUNCTIONS]
        found.append(
            self._kernel("baseline_tails", "The baseline's log cdf and log sf.", kernels.baseline_tails)
        )
        for side, node in zip(("lower", "upper"), kernels.near_ends, strict=True):
            ends.append(
                "NULL" if node is None else "log_pdf" if node is kernels.logs["pdf"] else f"near_{side}"
            )
            if node and ends[-1] != "log_pdf":
                found.append(
                    self._kernel(ends[-1], f"The log density at a distance from the {side} end.", [node])
                )
        about = "The quantile in closed form, before it is polished." if kernels.guess else "There is none."
        found.append(self._kernel("quantile_guess", about, [kernels.guess or graph.call("no_value")]))
        found += [self._row_kernel(*each) for each in self.rows.items()]

        tables = [f"static Kernel *const LOGS[] = {{{', '.join(f'log_{name}' for name in _FUNCTIONS)}}};"]
        tables.append(f"static Kernel *const NEAR_END[] = {{{', '.join(ends)}}};")
        for table, ending in (("ROWS", ""), ("NEAR_ONE", " near 1"), ("AT_END", " at end")):
            keys = [name + ending for name in _FUNCTIONS[:3]]
            listed = ", ".join(ROW_KERNELS[key][0] if key in self.rows else "NULL" for key in keys)
            tables.append(f"static RowKernel *const {table}[] = {{{listed}}};")
        return "\n\n".join([*found, "\n".join(tables)])

    def _inputs(self, node: Node) -> dict[Node, str]:
        return input_names(node.graph, self.model, self.names)

    def _printer(
        self,
        outputs: Sequence[Node],
        names: Mapping[Node, str],
        later: Sequence[Node] = (),
        is_busy: bool = False,
    ) -> CPrinter:
        count = sum(node.varies and node.op in INLINED for node in in_order(outputs))
        inlines = self.is_library and is_busy and count <= _MOST_INLINED and not self.routines
        return CPrinter(outputs, names, later, inlines=inlines, is_staged=self.is_library)

    def _allowed(self) -> str:
        tests = [_test(each, name) for each, name in zip(self.model.arguments, self.names, strict=True)]
        body = [f"if (!every({test})) return 0;" for test in tests]
        return _function("static int are_allowed(const real *p)", "", self.names, [*body, "return 1;"])

    def _support(self) -> str:
        graph = self.kernels.logs["pdf"].graph
        infinite = zip(self.kernels.support, (-1, 1), strict=True)
        ends = [end or graph.call("infinity") * side for end, side in infinite]
        printer = CPrinter(ends, self._inputs(ends[0]))
        body = [*printer.once, *(f"ends[{side}] = {printer.real(end)};" for side, end in enumerate(ends))]
        return _function("static void support(const real *p, real *ends)", "", self.names, body)

    def _kernel(self, name: str, about: str, outputs: Sequence[Node], is_busy: bool = False) -> str:
        printer = self._printer(outputs, self._inputs(outputs[0]), is_busy=is_busy)
        return _pointwise(name, about, printer, outputs, "x", self.names)

    def _row_kernel(self, key: str, row: RowSums) -> str:
        (name, kind), sums = ROW_KERNELS[key], list(islice(fresh_names("s", self.names), len(row.sums)))
        labels = dict(zip([*row.sums, *row.totals], [*sums, "count", *sums], strict=True))
        inputs = self._inputs(row.totals[0]) | labels
        printer = self._printer(row.sums, inputs, row.outputs, key in _BUSY)
        body = [*printer.once, f"real {', '.join(f'{each} = splat(0)' for each in ['count', *sums])};"]
        body += _loops(
            printer, ["count += weight;", *printer.per_row], {"points": "x", "weights": "weight"}, 0
        )
        body += printer.later
        for place, title in enumerate(term_titles(self.model, self.names)):
            line = f"out[{place}] = {printer.real(row.outputs[place])};"
            body.append(f"{line} /* {title} */" if len(line) + len(title) + 11 <= WIDTH else line)
        if not mentions("count", [*printer.later, *map(printer.code, row.outputs)]):
            body.append("(void)count;")
        head = (
            f"static void {name}(size_t n, const real *points, const real *weights, const real *p, real *out)"
        )
        return _function(head, f"The log-likelihood, score and Hessian of {kind}.", self.names, body)

    def _routine(self, routine: Routine) -> str:
        inputs, found, fields = {node: node.detail for node in routine.inputs}, [], []
        position, *arguments = inputs.values()
        for ending, outputs in (("value", routine.search), ("slopes", routine.terms)):
            fields.append(f"{routine.name}_{ending}" if outputs else "NULL")
            if outputs:
                found.append(
                    _pointwise(fields[-1], "", self._printer(outputs, inputs), outputs, position, arguments)
                )
        table = f"static const Routine {routine.name} = {{{', '.join(fields)}, {len(routine.active)}}};"
        return "\n\n".join([*found, table])


def _pointwise(
    name: str, about: str, printer: CPrinter, outputs: Sequence[Node], point: str, arguments: Sequence[str]
) -> str:
    count, statements = len(outputs), printer.per_row
    places = ["i"] if count == 1 else [f"{count} * i + {k}".removesuffix(" + 0") for k in range(count)]
    results = [f"out[{place}] = {printer.real(node)};" for place, node in zip(places, outputs, strict=True)]
    last = f"const real {printer.code(outputs[0])} "
    if count == 1 and statements and statements[-1].startswith(last):
        statements, results = statements[:-1], [statements[-1].replace(last, "out[i] ")]
    head = f"static void {name}(size_t n, const real *points, const real *p, real *out)"
    loops = _loops(printer, [*statements, *results], {"points": point}, count)
    return _function(head, about, arguments, [*printer.once, *loops])


def _loops(printer: CPrinter, statements: list[str], columns: Mapping[str, str], results: int) -> list[str]:
    if printer.slow:
        return staged(statements, columns, printer.slow, results)
    return ["(void)points;"] * (not mentions(columns["points"], statements)) + loop(statements, columns)


def _function(head: str, about: str, arguments: Sequence[str], body: list[str]) -> str:
    """Only the arguments that it uses get their names, or the compiler would warn."""
    used = [f"{name} = p[{place}]" for place, name in enumerate(arguments) if mentions(name, body)]
    lines = indented([f"const real {', '.join(used)};" if used else "(void)p;", *body])
    return "\n".join([*[f"/* {about} */"] * bool(about), f"{head} {{", *lines, "}"])


def _test(argument: Parameter, name: str) -> str:
    interval = argument.interval
    lower, upper = (repr(float(end)).replace("inf", "INFINITY") for end in interval.ends)
    above, below = comparisons(interval)
    return (
        f"({name} {above} {lower}) & ({name} {below} {upper})"
        + f" & ({name} == floor({name}))" * interval.whole
    )
