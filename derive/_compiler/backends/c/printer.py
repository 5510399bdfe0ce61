"""Print nodes as C statements on the types `real` and `mask` of runtime/vectors.c."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from derive._compiler.backends.printer import ATOM, COMPARISON, GraphPrinter, calls, literal
from derive._compiler.graph.nodes import Node, Routine, in_order
from derive._compiler.graph.operations import CONDITIONS, PAIRED

_INFIX = {"less": "<", "at_most": "<=", "equal": "==", "unequal": "!=", "and": "&", "or": "|"}
# The operations that write into an array, which is their last argument, and its length.
_RESULTS = {
    **dict.fromkeys([*PAIRED, "log_exprel_neg_derivatives", "log_erfcx_derivatives"], 2),
    **dict.fromkeys(["gamma_tail", "gamma_ratio", "beta_fraction"], 1),
    "gamma_tail_derivatives": 6,
    "gamma_ratio_derivatives": 6,
    "beta_fraction_derivatives": 10,
    "log_beta_derivatives": 5,
}
# The arguments that come before those of an operation's routine.
CONTROLS = {"root": 0, "log_series": 1, "log_integral": 2}
CODE = {
    **{name: f"{{0}} {sign} {{1}}" for name, sign in _INFIX.items()},
    "reciprocal": "1.0 / {0}",
    "minus": "{0} - {1}",
    "infinity": "splat(INFINITY)",
    "no_value": "splat(NAN)",
    "stop_gradient": "({0})",
    "log_abs": "log(fabs({0}))",
    "LambertW": "lambert({0}, 0)",
    "total": "weight * {0}",
    "dot": "weight * {0} * {1}",
    **calls("", "exp", "expm1", "log", "log1p", "sqrt", "sign", "hypot", "erf", "erfc", Abs="fabs"),
    **calls("", "sin", "cos", "tan", "asin", "acos", "atan", "asinh", gamma="tgamma", loggamma="lgamma"),
    **calls("", "where", "maximum", "minimum", "fmin", case="where"),
    # Functions in runtime/.
    **calls("", "erfinv", "erfcinv", "polygamma", "refined", lambert_guess="lambert"),
    **calls("", "besseli", "besselk", "log_scaled_besseli", "log_scaled_besselk"),
    **calls("", "log1p_product", "softplus", "log_softplus", "log_inv_cloglog", "log1mexp", "erlang_cdf"),
    **calls("", "log_exprel_neg", "log_erlang_ratio", "log_erfc", "log_erfcx", "log_beta"),
    **calls("", "log_gamma_kernel", "gamma_switch", *_RESULTS, *CONTROLS),
    **{
        name + ending: f"{name}({{all}}, {flag})"
        for name in ("gamma_tail", "gamma_ratio", "beta_fraction")
        for flag, ending in enumerate(("", "_derivatives"))
    },
}
INLINED = ("exp", "expm1", "log", "log1p")
_QUICK = (
    *(*_INFIX, *PAIRED, "refined", "reciprocal", "minus", "stop_gradient", "total", "dot"),
    *("where", "case", "maximum", "minimum", "fmin", "Abs", "sign", "gamma_switch"),
)
_WHOLE_FIRST = ("erlang_cdf", "log_erlang_ratio", "log_integral")


class CPrinter(GraphPrinter):
    """With `inlines`, the rows' exponentials and logs are expanded in place, which is slow to compile.

    If it `is_staged`, each function of a row gets a statement of its own, and `slow` has their names.
    """

    bindings = {**GraphPrinter.bindings, **dict.fromkeys(_INFIX, COMPARISON)}
    reuses_names, is_looped = False, True

    def __init__(
        self,
        outputs: Sequence[Node],
        names: Mapping[Node, str],
        later: Sequence[Node] = (),
        inlines: bool = False,
        is_staged: bool = False,
    ) -> None:
        self._inlines, self._is_staged = inlines, is_staged
        self.slow: set[str] = set()
        self._guards = _guards([*outputs, *later])
        super().__init__(outputs, names, later)

    def real(self, node: Node, code: str | None = None) -> str:
        """The node's code with the type `real`, which a number and a condition lack."""
        code = code or self.code(node)
        return f"splat({code})" if node.op == "number" else f"where({code}, 1, 0)" if _is_mask(node) else code

    def _call(self, node: Node, codes: list[str]) -> str:
        if node.op in ("total", "dot"):
            return CODE[node.op].format(*(self._texts[arg].at_least(ATOM) for arg in node.args))
        masks = 2 if node.op in ("and", "or") else int(node.op in ("where", "case"))
        typed = []
        for place, (arg, code) in enumerate(zip(node.args, codes, strict=True)):
            if place < masks:
                typed.append(code if _is_mask(arg) else f"({self.real(arg, code)} != 0)")
            elif place == 0 and node.op in _WHOLE_FIRST:
                typed.append(literal(arg.detail))
            elif node.op in PAIRED or (node.op == "refined" and place):
                typed += (
                    [f"{code}[0]", f"{code}[1]"] if arg.op in PAIRED else [self.real(arg, code), "splat(0)"]
                )
            else:
                typed.append(self.real(arg, code))
        if isinstance(routine := node.detail, Routine):
            controls, arguments = typed[: CONTROLS[node.op]], typed[CONTROLS[node.op] :]
            listed = f"(const real[]){{{', '.join(arguments)}}}" if arguments else "NULL"
            typed = [f"&{routine.name}", *controls, listed]
        prefix = "inline_" * (self._inlines and node.varies and node.op in INLINED)
        return prefix + CODE[node.op].format(*typed, all=", ".join(typed))

    def _literal(self, number: Fraction) -> str:
        text = literal(number)
        return f"{text}.0" if text.lstrip("-").isdigit() else text

    def _needs_statement(self, node: Node) -> bool:
        return node.op in _RESULTS or node.op in CONTROLS or self._is_slow(node)

    def _is_slow(self, node: Node) -> bool:
        return self._is_staged and node.varies and node.op in CODE and node.op not in _QUICK

    def _statement(self, node: Node, name: str, code: str) -> str:
        if node.op in ("total", "dot"):
            return f"{name} += {code};"
        if self._is_slow(node):
            self.slow.add(name)
        if node.op in _RESULTS or node.op in CONTROLS:
            size = _RESULTS.get(node.op) or term_count(len(node.detail.active))
            call = f"{code[:-1]}, {name});"
            if node.varies and node.op not in PAIRED and (guards := self._guards[node]):
                test = " && ".join(
                    f"{'any' if side else '!every'}({self.code(each)})" for each, side in guards
                )
                call = f"memset({name}, 0, sizeof {name});\nif ({test}) {call}"
            return f"real {name}[{size}];\n{call}"
        return f"const {'mask' if _is_mask(node) else 'real'} {name} = {code};"


def _guards(outputs: Sequence[Node]) -> dict[Node, list[tuple[Node, bool]]]:
    """For each node, the conditions and their outcomes without which no output depends on it."""
    found: dict[Node, list[tuple[Node, bool]]] = {node: [] for node in outputs}
    for node in reversed(in_order(outputs)):
        chooses = node.op in ("where", "case") and _is_mask(node.args[0])
        for place, arg in enumerate(node.args):
            own = found[node] + [(node.args[0], place == 1)] if chooses and place else found[node]
            found[arg] = [each for each in found.get(arg, own) if each in own]
    return found


def _is_mask(node: Node) -> bool:
    return node.op in CONDITIONS


def term_count(variables: int) -> int:
    """A value, its gradient and the upper triangle of its Hessian."""
    return 1 + variables * (variables + 3) // 2
