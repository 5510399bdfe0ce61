"""A model's files in each language."""

from derive._compiler.backends.c import export as c
from derive._compiler.backends.header import comment
from derive._compiler.backends.r import export as r
from derive._compiler.build.cache import Compiled
from derive._compiler.build.compiler import printed
from derive._compiler.build.source import BANNER
from derive._model.parts import SymbolicModel

ENDINGS = {"python": (".py",), "c": (".c", ".h"), "r": (".R",)}


def sources(model: SymbolicModel, module: Compiled, language: str) -> list[str]:
    """In the order of the endings. `module` is the NumPy module, whose accuracy has been measured."""
    if language == "python":
        return [module.source]
    back_end, mark = (c, "//") if language == "c" else (r, "#")
    names = back_end.argument_names(model)
    header = comment(mark, model, names, module.accuracy, module.notes, back_end.usage(model))
    return [f"{mark} {BANNER}\n{mark}\n{header}\n\n{text}" for text in printed(model, back_end.files)]
