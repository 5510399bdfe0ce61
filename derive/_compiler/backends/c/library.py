"""The source of the library that derive compiles for a model."""

from collections.abc import Mapping

from derive._compiler.backends.c.kernels import CKernels
from derive._compiler.backends.c.sources import library_source
from derive._compiler.graph.kernels import Kernels
from derive._compiler.graph.row_sums import RowSums
from derive._model.parts import SymbolicModel


def library(model: SymbolicModel, kernels: Kernels, rows: Mapping[str, RowSums]) -> str:
    """Its arguments are numbered, so it holds no text of a user's."""
    names = [f"p{place}" for place in range(len(model.arguments))]
    own = CKernels(model, kernels, rows, names, is_library=True)
    return library_source(own.sizes(), own.functions())
