"""Call a compiled library through the functions of the model's NumPy module. This needs no SymPy."""

import ctypes
from ctypes import c_int, c_size_t, c_ssize_t, c_void_p
from math import prod
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from derive._common.threads import for_each
from derive._compiler.backends.numpy.runtime.types import Array, Arrays

# The numbers of runtime/types.c and runtime/pointwise.c.
_FUNCTIONS = {"pdf": 0, "cdf": 1, "sf": 2, "hazard": 3}
_SCALES = {np.exp: 0, np.positive: 1, np.negative: 2}
_INVERSE = 3
_SIGNATURES = {
    "derive_evaluate": [c_int, c_int, c_size_t, c_void_p, c_void_p, c_void_p],
    "derive_evaluate_each": [c_int, c_int, c_size_t, c_void_p, c_void_p, c_void_p],
    "derive_sum_rows": [c_size_t, c_size_t, c_void_p, c_void_p, c_void_p, c_int, c_void_p],
    "derive_row_terms": [c_size_t, c_void_p, c_void_p, c_void_p, c_int, c_void_p],
}
# The rows of one call, for a plain model and for one that sums or integrates.
_PIECE, _SLOW_PIECE = 2**16, 2**9


class _Refused(Exception):
    """An argument is bad or empty. The NumPy module has the message or the result for that."""


def compiled_module(module: ModuleType, library: ctypes.CDLL) -> ModuleType:
    """A copy of the module in which the four functions that do all the work are the library's."""
    copy, calls = ModuleType(module.__name__), Calls(module, library)
    names = vars(copy)
    for name, value in vars(module).items():
        if isinstance(value, FunctionType) and value.__globals__ is vars(module):
            names[name] = FunctionType(value.__code__, names, name, value.__defaults__)
            names[name].__kwdefaults__ = value.__kwdefaults__
        elif name not in ("__spec__", "__loader__", "__file__", "__cached__"):
            names[name] = value
    for name in ("_evaluate", "_quantile", "_likelihood", "_by_row"):
        names[name] = _explaining(getattr(calls, name[1:]), getattr(module, name))
    names |= {"BACKEND": "c", "_CALLS": calls}
    return copy


def _explaining(compiled: Any, plain: Any) -> Any:
    def call(model: Any, *arguments: Any, **keywords: Any) -> Any:
        try:
            return compiled(*arguments, **keywords)
        except _Refused:
            pass
        return plain(model, *arguments, **keywords)

    return call


def address(array: Array) -> int:
    """The buffer protocol is the quickest way, but only serves an array that has rows and can be written."""
    if array.size and array.flags.writeable:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))
    return int(array.ctypes.data)


def _doubles(array: Array) -> Array:
    """Contiguous and aligned float64."""
    flags = array.flags
    is_ready = flags.c_contiguous and flags.aligned and array.dtype == np.float64
    return array if is_ready else np.array(array, np.float64, order="C")


def _checked(status: int) -> None:
    if status:
        raise _Refused


class Columns:
    """x, upper, entry and weights as the library takes them. Each is None, or has a line for each sample."""

    def __init__(self, columns: Arrays) -> None:
        self._kept = [None if each is None else self._ready(each) for each in columns]
        self.pointers = (c_void_p * 4)(*(None if each is None else address(each) for each in self._kept))
        strides = (each.strides[0] // 8 if each is not None and len(each) > 1 else 0 for each in self._kept)
        self.strides = (c_ssize_t * 4)(*strides)

    @staticmethod
    def _ready(column: Array) -> Array:
        return _doubles(column if column.strides[0] else column[:1])


class Calls:
    def __init__(self, module: ModuleType, library: ctypes.CDLL) -> None:
        self.library, self.places = library, module._MODEL.hessian_places
        self.estimated = len(module.PARAMETERS)
        self.piece = _SLOW_PIECE if hasattr(module, "_for_rows") else _PIECE
        for name, types in _SIGNATURES.items():
            getattr(library, name).argtypes = types

    def evaluate(self, name: str, finish: Any, x: Any, values: Arrays) -> Array:
        return self._pointwise(_FUNCTIONS[name], _SCALES[finish], x, values)

    def quantile(self, tail: str, q: Any, values: Arrays) -> Array:
        return self._pointwise(_FUNCTIONS[tail], _INVERSE, q, values)

    def _pointwise(self, function: int, scale: int, x: Any, values: Arrays) -> Array:
        given = [np.asarray(each, dtype=np.float64) for each in (x, *values)]
        shape = np.broadcast(*given).shape
        if not (size := prod(shape)):
            raise _Refused
        if size <= self.piece:
            return self._piece(function, scale, given, shape)[()]
        flat = [a.reshape(()) if a.size == 1 else np.broadcast_to(a, shape).reshape(-1) for a in given]
        result = np.empty(size)

        def work(start: int) -> None:
            rows = slice(start, start + self.piece)
            own = [each[rows] if each.ndim else each for each in flat]
            result[rows] = self._piece(function, scale, own, result[rows].shape)

        for_each(work, range(0, size, self.piece))
        return result.reshape(shape)

    def _piece(self, function: int, scale: int, given: Arrays, shape: tuple[int, ...]) -> Array:
        """The library gets x, and after it the parameters: each as one number, or each as a column."""
        n, count, result = prod(shape), len(given) - 1, np.empty(shape)
        if all(each.size == 1 for each in given[1:]):
            call, columns = self.library.derive_evaluate, np.empty(n + count)
            columns[:n].reshape(shape)[...], columns[n:] = given[0], [each.item() for each in given[1:]]
        else:
            call, columns = self.library.derive_evaluate_each, np.empty((1 + count, *shape))
            for place, each in enumerate(given):
                columns[place] = each
        points = address(columns)
        _checked(call(function, scale, n, points, points + 8 * n, address(result)))
        return result

    def likelihood(self, values: Arrays, columns: Arrays, derivatives: bool) -> Array:
        given = [np.asarray(each, dtype=np.float64) for each in values]
        columns = [None if each is None else np.asarray(each) for each in columns]
        present = [each for each in columns if each is not None]
        *batch, n = np.broadcast(*present, *(each[..., None] for each in given if each.ndim)).shape or (1,)
        k, parameters = self.estimated if derivatives else 0, np.empty((*batch, len(given)))
        for place, each in enumerate(given):
            parameters[..., place] = each
        count, size = prod(batch), 1 + k * (k + 3) // 2
        if not count * n:
            raise _Refused
        columns = [None if each is None else _by_sample(each, batch, count, n) for each in columns]
        parameters, step = parameters.reshape(count, len(given)), max(1, self.piece // n)
        parts = np.empty((-(-n // self.piece), count, size))

        def work(piece: tuple[int, int]) -> None:
            part, first = piece
            samples, rows = slice(first, first + step), slice(part * self.piece, (part + 1) * self.piece)
            own = Columns([c if c is None else c[samples if len(c) > 1 else slice(1), rows] for c in columns])
            shape = min(step, count - first), min(self.piece, n - rows.start)
            arrays = own.pointers, own.strides, address(parameters[samples])
            _checked(self.library.derive_sum_rows(*shape, *arrays, size, address(parts[part, samples])))

        for_each(work, [(part, first) for first in range(0, count, step) for part in range(len(parts))])
        with np.errstate(all="ignore"):
            result = (parts[0] if len(parts) == 1 else parts.sum(axis=0)).reshape(*batch, size)
        if not derivatives:
            return result[..., 0][()]
        return result[..., 0][()], result[..., 1 : 1 + k], result[..., self.places]

    def by_row(self, values: Arrays, x: Array, upper: Array, derivatives: bool) -> Array:
        k, piece = self.estimated if derivatives else 0, min(self.piece, 2**13)
        result = np.empty((1 + k * (k + 3) // 2, len(x)))

        def work(start: int) -> None:
            rows, n = slice(start, start + piece), min(piece, len(x) - start)
            columns, terms = np.empty((2 + len(values), n)), np.empty((len(result), n))
            for column, each in zip(columns, (x, upper, *values), strict=True):
                column[:] = each[rows] if np.ndim(each) else each
            places = (address(columns) + 8 * n * place for place in range(3))
            _checked(self.library.derive_row_terms(n, *places, len(result), address(terms)))
            result[:, rows] = terms

        for_each(work, range(0, len(x), piece))
        return result


def _by_sample(column: Array, batch: list[int], count: int, n: int) -> Array:
    """A line for each sample, or one that all share."""
    if column.shape in ((n,), (*batch, n)):
        return column.reshape(-1, n)
    return np.broadcast_to(column, (*batch, n)).reshape(count, n)
