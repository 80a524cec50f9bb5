"""Evaluate the Python expressions of a formula on the rows of a frame."""

import ast
import operator
from collections.abc import Callable
from numbers import Integral
from types import FrameType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy
import patsy.builtins
from patsy.contrasts import code_contrast_matrix

from ..._errors import DataError, suggestion
from ...numerics.arrays import Array
from ..columns.conversion import as_series, dimensions
from ..columns.matching import Axis, is_default
from .binding import ColumnBinder
from .frame import Frame
from .integers import columns_without_overflow, in_double_precision, widened

_HANDLES_MISSING = {"fillna", "isna", "notna", "isnull", "notnull", "nan_to_num"}
_SPLINES = {"bs", "cr", "cc"}
#: These do no arithmetic in integers.
_CANNOT_OVERFLOW = {*patsy.builtins.__all__, "log", "log2", "log10", "log1p", "sqrt", "exp"}
_POWERS = {"pow", "rpow", "power"}
_OPERATORS = {"|": operator.or_, "&": operator.and_, "^": operator.xor}
_FULL_CODINGS = (patsy.Treatment, patsy.Sum, patsy.Helmert, patsy.Diff, patsy.Poly)
_PATSY_FUNCTIONS = {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}
#: Makes a Series, or a table, of what an expression with this code gave.
_Shape = Callable[[Any, str], Any]


class CategoricalTerm(NamedTuple):
    """What ``C(...)`` means here: labels, with an order and a reference."""

    data: Any
    contrast: Any = None
    levels: Any = None


def _categorical(data: Any, contrast: Any = None, levels: Any = None) -> CategoricalTerm:
    """``C(...)``. Every level is fitted, so a contrast that would fit fewer is refused."""
    kind = contrast if isinstance(contrast, type) else type(contrast)
    if contrast is not None and kind not in _FULL_CODINGS:
        labels = list(pd.Series(data).dropna().unique())
        matrix = code_contrast_matrix(False, labels, contrast).matrix
        if np.linalg.matrix_rank(matrix - matrix[0]) < max(len(matrix), len(labels)) - 1:
            raise ValueError(
                "its contrasts cover only some differences among the levels, and C() fits them "
                "all. To adjust for a trend, put a column of scores in covariates=, inside I()."
            )
    return CategoricalTerm(data, contrast, levels)


class Evaluated(NamedTuple):
    """An expression's value in each row."""

    #: A Series, or a DataFrame where several columns were allowed.
    values: Any
    #: The ``C(...)`` around it, if any.
    contrast: CategoricalTerm | None
    #: The columns that it was made from.
    inputs: list[pd.Series]
    #: Whether the expression says what to do with missing values.
    handles_missing: bool

    @property
    def is_unchanged(self) -> bool:
        """Whether the values are a column's own."""
        return any(self.values is column for column in self.inputs)

    @property
    def lacks_input(self) -> Array:
        """The rows that it was given no value for, unless it says how to fill them."""
        lacking = np.zeros(len(self.values), dtype=bool)
        if not self.handles_missing:
            for column in self.inputs:
                lacking |= column.isna().to_numpy()
        return lacking


class _Locals:
    """A caller's variables, read only on demand: reading them keeps them all alive."""

    def __init__(self, caller: FrameType) -> None:
        self._caller = caller

    def __getitem__(self, name: str) -> Any:
        return self._caller.f_locals[name]


def caller_environment(caller: FrameType) -> patsy.EvalEnvironment:
    """The names that a formula can use, beside those of the columns."""
    namespaces = [{"np": np, "pd": pd}, _Locals(caller), caller.f_globals, _PATSY_FUNCTIONS]
    return patsy.EvalEnvironment(namespaces)


class Expression:
    """One expression, bound to the columns that it uses.

    `random_effects` is what to say if it has a ``|`` that joins no conditions.
    """

    def __init__(
        self, code: str, frame: Frame, environment: patsy.EvalEnvironment, random_effects: str
    ) -> None:
        self.code = code
        self._frame = frame
        self._environment = environment
        self._random_effects = random_effects
        self._binder = ColumnBinder(frame, environment)
        source = f"Q({code!r})" if code in frame else code
        try:
            self._tree = self._binder.visit(ast.parse(source, mode="eval"))
        except SyntaxError:
            raise frame.no_such_column(code) from None
        #: Whether it only names a column.
        self.is_bare = isinstance(self._tree.body, ast.Name)
        if self.is_bare and not self._binder.columns:
            raise frame.no_such_column(code)
        self._nodes = list(ast.walk(self._tree))
        if not self._binder.columns:
            self._refuse_unknown_argument()

    def _refuse_unknown_argument(self) -> None:
        """In ``C(id)``, a name that holds no values was meant as a column."""
        for node in self._nodes:
            if isinstance(node, ast.Call) and node.args and isinstance(node.args[0], ast.Name):
                name = node.args[0].id
                is_term = _name_of(node.func) in _CANNOT_OVERFLOW
                if is_term and dimensions(self._environment.namespace.get(name)) == 0:
                    raise self._frame.no_such_column(name)

    @property
    def columns(self) -> list[pd.Series]:
        """The columns that it uses."""
        return list(self._binder.columns.values())

    @property
    def handles_missing(self) -> bool:
        """Whether it says what to do with missing values."""
        return not _HANDLES_MISSING.isdisjoint(map(_name_of, self._nodes))

    @property
    def needs_numbers(self) -> bool:
        """Whether it is all arithmetic, as ``I(x)`` and ``np.log(x + 1)`` are."""
        if self.is_bare or not self._binder.functions <= _CANNOT_OVERFLOW - {"C"}:
            return False
        return not any(
            isinstance(node, ast.Compare | ast.Subscript)
            or (isinstance(node, ast.Constant) and isinstance(node.value, str))
            for node in self._nodes
        )

    @property
    def spline_df(self) -> int:
        """The most columns that a spline in it asks for, without building any; else 0."""
        asked = []
        for node in self._nodes:
            if isinstance(node, ast.Call) and _name_of(node.func) in _SPLINES:
                asked += [*node.args[1:2], *(k.value for k in node.keywords if k.arg == "df")]
        columns = self._binder.columns
        sizes = [self._eval(argument, columns) for argument in asked]
        return max((int(size) for size in sizes if isinstance(size, Integral)), default=0)

    def convert(self, function: Callable[[pd.Series], pd.Series]) -> None:
        """Use these versions of the columns from now on."""
        self._binder.columns = {name: function(c) for name, c in self._binder.columns.items()}

    def evaluate(self) -> Evaluated:
        """One value for each row."""
        return self._evaluate(self.columns, pd.RangeIndex(len(self._frame.rows)), as_series)

    def evaluate_table(self, mask: Array) -> Evaluated:
        """One value or several, as a spline has, for each of the rows in a mask."""
        if mask.all():
            return self._evaluate(self.columns, pd.RangeIndex(len(mask)), _as_table)
        columns = [column[mask] for column in self.columns]
        return self._evaluate(columns, pd.Index(np.flatnonzero(mask)), _as_table)

    def _evaluate(self, columns: list[pd.Series], rows: pd.Index, shape: _Shape) -> Evaluated:
        columns = self._without_overflow(columns, rows, shape)
        found = self._run(columns, rows, shape)
        # A function may bring in a Series that we cannot see, which pandas would align with our
        # row numbers. Unless those are the frame's own labels, the result must not depend on them.
        own_numbers = self._frame.axis.brought and is_default(self._frame.rows)
        if not own_numbers and self._binder.may_hide_series(self._tree):
            first = found.values.reset_index(drop=True)
            rows = pd.RangeIndex(-len(rows), 0)
            unclear = DataError(
                f"{self.code!r} in the formula depends on the rows' labels. Make it, or any Series "
                "that it uses, a column of the data; for a position, use .iloc."
            )
            try:
                found = self._run(columns, rows, shape)
            except DataError:
                raise unclear from None
            if not found.values.reset_index(drop=True).equals(first):
                raise unclear

        values = found.values
        if len(values) != len(rows):
            raise DataError(
                f"{self.code!r} in the formula does not give one value for each row. Make any "
                "Series that it uses a column of the data."
            )
        if found.is_unchanged:
            return found
        labels = values.index
        if not labels.equals(rows) and labels.is_unique and labels.isin(rows).all():
            values = Axis(len(rows), rows).match(values, labels, self.code)
        return found._replace(values=values.rename(self.code) if values.ndim == 1 else values)

    def _without_overflow(
        self, columns: list[pd.Series], rows: pd.Index, shape: _Shape
    ) -> list[pd.Series]:
        columns = [widened(column) for column in columns]
        if self.needs_numbers:  # elsewhere a float32 of 0.1 must stay equal to 0.1
            columns = [in_double_precision(column) for column in columns]
        functions = self._binder.functions
        operations = [node for node in self._nodes if isinstance(node, ast.BinOp | ast.UnaryOp)]
        if not operations and functions <= _CANNOT_OVERFLOW:
            return columns
        has_exponent = not _POWERS.isdisjoint(functions) or any(
            isinstance(node, ast.BinOp)
            and isinstance(node.op, ast.Pow | ast.LShift)
            and not isinstance(node.right, ast.Constant)
            for node in operations
        )

        def evaluate(some: list[pd.Series]) -> Any:
            return self._run(some, rows, shape).values.infer_objects()

        return columns_without_overflow(self.code, columns, evaluate, has_exponent)

    def _run(self, columns: list[pd.Series], rows: pd.Index, shape: _Shape) -> Evaluated:
        inputs = [column.set_axis(rows) for column in columns]
        names: dict[str, Any] = dict(zip(self._binder.columns, inputs, strict=True))
        result = inputs[0] if self.is_bare else self._eval(self._tree, names)
        contrast = result if isinstance(result, CategoricalTerm) else None
        values = as_series(contrast.data, self.code) if contrast else shape(result, self.code)
        return Evaluated(values, contrast, inputs, self.handles_missing)

    def _eval(self, tree: ast.AST, columns: dict[str, Any]) -> Any:
        names = {**columns, "C": _categorical, "_logical": self._logical}
        try:
            with np.errstate(all="ignore"):
                return self._environment.eval(ast.unparse(tree), inner_namespace=names)
        except DataError:
            raise
        except NameError as error:
            raise self._unknown(error.name) from None
        except Exception as error:
            raise DataError(f"Cannot evaluate {self.code!r} in the formula: {error}") from error

    def _unknown(self, name: str | None) -> DataError:
        """The error for a name that is neither a column nor a variable."""
        is_function = name in self._binder.functions
        if is_function and name in dir(np):
            return DataError(f"In a formula, write {name} as np.{name}.")
        if is_function and name in self._frame:
            return DataError(
                f"Cannot evaluate {self.code!r}: {name} is a column, and not a function. If it is "
                f"nested in another factor, write that first, as in 'day/{name}'."
            )
        if name in ("factor", "as_factor"):
            return DataError(
                "The right side is always a grouping; leave factor() out, or write C()."
            )
        names_no_column = is_function or not suggestion(name, self._frame.names)
        if names_no_column and suggestion(self.code, self._frame.names):
            return self._frame.no_such_column(self.code)
        return self._frame.no_such_column(name)

    def _logical(self, sign: str, left: Any, right: Any) -> Any:
        """Join two conditions. On integer codes these operators would merge groups bit by bit."""
        if all(pd.api.types.infer_dtype(np.ravel(side)) == "boolean" for side in (left, right)):
            return _OPERATORS[sign](left, right)
        remedy = "Write a power as I(x**2)." if sign == "^" else self._random_effects
        raise DataError(
            f"In a formula, {sign} only joins true-or-false conditions, as in "
            f"I((a > 1) {sign} (b == 2)). {remedy}"
        )


def _name_of(node: ast.AST) -> str | None:
    """The name of a variable, a function or a method. Columns have only their aliases here."""
    return getattr(node, "attr", None) or getattr(node, "id", None)


def _as_table(result: Any, code: str) -> pd.Series | pd.DataFrame:
    return pd.DataFrame(result) if dimensions(result) == 2 else as_series(result, code)
