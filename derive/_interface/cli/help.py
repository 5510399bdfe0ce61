"""The look of every --help: a usage of one line, and examples at the end."""

import argparse
import shutil

_EXAMPLES = {
    "list": ["list", "list gompertz"],
    "show": ["show weibull_poisson --latex"],
    "gallery": ["gallery weibull --out gallery.md"],
    "generate": [
        "generate weibull_geometric --out models",
        "generate weibull_poisson --language r --out models",
    ],
    "describe": ["describe weibull_poisson --at shape=2,scale=1,theta=3"],
    "verify": ["verify paper.tex --report report.md", "verify claims.toml --json"],
    "transcribe": ["transcribe paper.tex --out claims.toml"],
    "read": ["read data.xlsx --time days --event status --observed dead"],
    "fit": [
        "fit data.csv --model weibull --model weibull_poisson --plot fit.pdf",
        'fit trial.csv --model weibull_poisson_cure --formula "theta ~ arm + age"',
    ],
    "plot": ["plot weibull_poisson --at shape=0.5,2 --at scale=1 --at theta=1,5 --out shapes.pdf"],
    "simulate": ["simulate weibull_poisson --at shape=2,scale=1,theta=3 --sizes 50,200"],
    "report": ["report weibull_geometric --data data.csv --out paper"],
    "reproduce": ["reproduce --out reproduction.md"],
    "completion": ["completion bash >> ~/.bashrc"],
}


class HelpLayout(argparse.RawDescriptionHelpFormatter):
    def __init__(self, prog: str) -> None:
        super().__init__(
            prog, max_help_position=32, width=min(shutil.get_terminal_size((110, 24)).columns, 120) - 2
        )
        self._action_max_length = 16  # argparse leaves a command's indent out of its count.


def finish(name: str, parser: argparse.ArgumentParser) -> None:
    """Give a command, once it has its options, its usage and its examples."""
    words = []
    for action in parser._actions:
        value = str(action.metavar or action.dest)
        if not action.option_strings:
            words.append(f"[{value} ...]" if action.nargs == "*" else value)
        elif action.required:
            words.append(f"{action.option_strings[0]} {value}")
    parser.usage, parser.formatter_class = " ".join([f"derive {name}", *words, "[options]"]), HelpLayout
    title = "examples" if len(_EXAMPLES[name]) > 1 else "example"
    parser.epilog = "\n".join([f"{title}:", *(f"  derive {line}" for line in _EXAMPLES[name])])
