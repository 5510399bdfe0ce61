"""Print nodes as R statements. An R file has no score or Hessian, so no derivative is ever wanted."""

from derive._compiler.backends.printer import COMPARISON, GraphPrinter, calls
from derive._compiler.graph.nodes import Node, Routine

_INFIX = {"less": "<", "at_most": "<=", "equal": "==", "unequal": "!=", "and": "&", "or": "|"}
# These give their value alone, where other back ends give it as the first of several results.
_WITH_RESULTS = ("gamma_tail", "gamma_ratio", "beta_fraction")
CODE = {
    **{name: f"{{0}} {sign} {{1}}" for name, sign in _INFIX.items()},
    "reciprocal": "1 / {0}",
    "minus": "{0} - {1}",
    "infinity": "Inf",
    "no_value": "NaN",
    "stop_gradient": "({0})",
    "log_abs": "log(abs({0}))",
    "LambertW": "lambert({0}, 0)",
    "fmin": "pmin({all}, na.rm = TRUE)",
    "polygamma": "psigamma({1}, {0})",
    "besseli": "besselI({1}, {0})",
    "besselk": "besselK({1}, {0})",
    **calls("", "exp", "expm1", "log", "log1p", "sqrt", "sign", "sin", "cos", "tan", Abs="abs"),
    **calls("", "asin", "acos", "atan", "asinh", "gamma", loggamma="lgamma", log_beta="lbeta"),
    **calls("", maximum="pmax", minimum="pmin"),
    # Functions in runtime/.
    **calls("", "where", "hypot", "erf", "erfc", "erfinv", "erfcinv", case="where", lambert_guess="lambert"),
    **calls("", "log_scaled_besseli", "log_scaled_besselk", "log_erfc", "log_erfcx"),
    **calls("", "log1p_product", "softplus", "log_softplus", "log_inv_cloglog", "log1mexp", "erlang_cdf"),
    **calls("", "log_exprel_neg", "log_erlang_ratio", "log_gamma_kernel", "gamma_switch"),
    **calls("", "paired_sum", "paired_product", "paired_reciprocal", "refined"),
    **calls("", "log_series", "log_integral", "root"),
    **calls("", *_WITH_RESULTS, **{f"{name}_derivatives": name for name in _WITH_RESULTS}),
}


class RPrinter(GraphPrinter):
    bindings = {**GraphPrinter.bindings, **dict.fromkeys(_INFIX, COMPARISON)}
    reuses_names = False

    def _call(self, node: Node, codes: list[str]) -> str:
        codes = [node.detail.name, *codes] if isinstance(node.detail, Routine) else codes
        return CODE[node.op].format(*codes, all=", ".join(codes))

    def _item(self, results: str, position: int) -> str:
        assert position == 0, "only a derivative stands after a value"
        return results

    def _statement(self, node: Node, name: str, code: str) -> str:
        return f"{name} <- {code}"
