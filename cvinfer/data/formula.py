"""Evaluate a formula's factors with patsy, without ever building a design matrix."""

import ast
import re
from collections.abc import Callable
from tokenize import TokenError
from types import FrameType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from .._errors import DataError, listing, quote, suggestion
from .frames import Frame, as_series
from .labels import Factor, encode, find_label, interaction
from .numbers import Fault, Numbers, to_numbers

_QUOTED = re.compile(r"""("[^"]*"|'[^']*')|`([^`]*)`""")
_SIDES = re.compile(r"""(\s*(?:"[^"]*"|'[^']*'|[^~"'\s])(?:"[^"]*"|'[^']*'|[^~"'])*)~(.*)""", re.S)
_OUTER_CALL = re.compile(r"(?:I\()?(?:\w+\.)?(\w+)\(")
_HANDLES_MISSING = re.compile(r"fillna|isna|notna|isnull|notnull|nan_to_num")
_LOG_BASES = {"log": np.e, "ln": np.e, "log1p": np.e, "log2": 2.0, "log10": 10.0}


class _Contrast(NamedTuple):
    """What ``C(...)`` means here: an order for the groups, and a reference."""

    data: Any
    contrast: Any = None
    levels: Any = None


class Evaluated(NamedTuple):
    """A formula's two sides."""

    name: str
    response: Numbers
    #: The base of a logarithm taken on the left, if one is.
    log_base: float | None
    groups: Factor | None
    reference: int | None


class _Locals:
    """A caller's variables, read only on demand: reading them keeps them all alive."""

    def __init__(self, caller: FrameType) -> None:
        self._caller = caller

    def __getitem__(self, name: str) -> Any:
        return self._caller.f_locals[name]


class _ColumnBinder(ast.NodeTransformer):
    """Rename each column in an expression, so that one called C or yield shadows nothing."""

    def __init__(self, frame: Frame, environment: patsy.EvalEnvironment) -> None:
        self._frame, self._environment = frame, environment
        self.columns: dict[str, pd.Series] = {}
        self.functions: set[str] = set()

    def _bind(self, column: pd.Series) -> ast.Name:
        alias = f"_column{len(self.columns)}"
        self.columns[alias] = column
        return ast.Name(alias, ast.Load())

    def visit_Call(self, node: ast.Call) -> ast.AST:
        name = getattr(node.func, "id", None) or getattr(node.func, "attr", "")
        self.functions.add(name)
        if name == "Q" and node.args and isinstance(node.args[0], ast.Constant):
            return self._bind(self._frame[node.args[0].value])
        if not isinstance(node.func, ast.Name):
            node.func = self.visit(node.func)
        node.args = [self.visit(argument) for argument in node.args]
        node.keywords = [self.visit(keyword) for keyword in node.keywords]
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        is_module = getattr(node.value, "id", None) in ("np", "pd")
        return node if is_module else self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if node.id in self._frame:
            return self._bind(self._frame[node.id])
        outside = self._environment.namespace.get(node.id)
        if isinstance(outside, np.ndarray | pd.Series | pd.Categorical | list):
            is_column = np.shape(outside) == (len(self._frame.all_rows),)
            if is_column:
                return self._bind(self._frame.adopt(outside, node.id).rename(node.id))
        return node


class Formula:
    """``response ~ groups``, read against one frame."""

    def __init__(self, formula: str, frame: Frame, caller: FrameType) -> None:
        self._frame = frame
        helpers = {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}
        self._environment = patsy.EvalEnvironment(
            [{"np": np, "pd": pd}, _Locals(caller), caller.f_globals, helpers]
        )
        self._response, self._groupings = self._parse(formula)

    def _parse(self, formula: str) -> tuple[str, list[str]]:
        if not isinstance(formula, str) or "~" not in formula:
            raise ValueError(
                f"A formula reads 'response ~ group', or 'response ~ 1'; got {formula!r:.60}."
            )
        text = (
            formula if formula.count("~") > 1 else "~".join(map(self._quoted, formula.split("~")))
        )
        text = _QUOTED.sub(lambda match: match[1] or f"Q({match[2]!r})", text)
        sides = _SIDES.fullmatch(text)
        try:
            # The left side is plain Python. patsy would read y - blank as y, without a word.
            description = patsy.ModelDesc.from_formula(f"~ {sides[2]}" if sides else "~")
        except (patsy.PatsyError, SyntaxError, AssertionError, TokenError) as error:
            raise DataError(
                f"Cannot read the formula {formula!r}. Put a column name that is not a plain "
                f'word in backticks or Q("..."). The columns are {listing(self._frame.names, 12)}.'
            ) from error
        assert sides is not None
        terms = [[factor.code for factor in term.factors] for term in description.rhs_termlist]
        right = list(dict.fromkeys(code for term in terms for code in term))
        if right and max(map(len, terms)) < len(right):
            raise DataError(
                f"These models have no additive effects. Write '{':'.join(right)}' for one "
                "group in each combination, or pass by= for separate analyses."
            )
        return sides[1].strip(), right

    def _quoted(self, side: str) -> str:
        """Quote a column's name if it fills a whole side, whatever its characters."""
        name = side.strip()
        return f"Q({name!r})" if name != "1" and name in self._frame else side

    def _evaluate(
        self, code: str, prepare: Callable[[pd.Series], pd.Series]
    ) -> tuple[pd.Series, Any, _ColumnBinder]:
        """A factor's values, its ``C(...)`` wrapper if any, and what it was made from."""
        binder = _ColumnBinder(self._frame, self._environment)
        try:
            source = f"Q({code!r})" if code in self._frame else code
            tree = binder.visit(ast.parse(source, mode="eval"))
        except SyntaxError:
            raise self._frame.no_such_column(code) from None
        if isinstance(tree.body, ast.Name) and not binder.columns:
            raise self._frame.no_such_column(code)
        binder.columns = {alias: prepare(column) for alias, column in binder.columns.items()}
        try:
            with np.errstate(all="ignore"):
                names = {**binder.columns, "C": _Contrast}
                result = self._environment.eval(ast.unparse(tree), inner_namespace=names)
        except NameError as error:
            if error.name in binder.functions and error.name in dir(np):
                raise DataError(f"In a formula, write {error.name} as np.{error.name}.") from None
            if error.name in ("factor", "as_factor"):
                raise DataError(
                    "The right side is always a grouping; leave factor() out."
                ) from None
            whole = error.name in binder.functions or not suggestion(error.name, self._frame.names)
            whole = whole and bool(suggestion(code, self._frame.names))
            raise self._frame.no_such_column(code if whole else error.name) from None
        except Exception as error:
            raise DataError(f"Cannot evaluate {code!r} in the formula: {error}") from error

        contrast = result if isinstance(result, _Contrast) else None
        values = as_series(contrast.data if contrast else result, code)
        if len(values) != len(self._frame.rows):
            raise DataError(f"{code!r} in the formula does not give one value for each row.")
        is_column = any(values is column for column in binder.columns.values())
        return (values if is_column else values.rename(code)), contrast, binder

    @staticmethod
    def _missing_inputs(code: str, binder: _ColumnBinder, size: int) -> Any:
        """Rows that a transform was given no value for, unless it says how to fill them."""
        missing = np.zeros(size, dtype=bool)
        if not _HANDLES_MISSING.search(code):
            for column in binder.columns.values():
                missing |= column.isna().to_numpy()
        return missing

    def _read_response(self) -> tuple[str, Numbers, float | None]:
        faults: list[Fault] = []

        def numeric(column: pd.Series) -> pd.Series:
            numbers = to_numbers(column, column.name)
            faults.extend(numbers.faults)
            return pd.Series(numbers.values, name=column.name, copy=False)

        result, _, binder = self._evaluate(self._response, numeric)
        values = to_numbers(result, result.name).values
        inputs = list(binder.columns.values())
        if inputs and result is not inputs[0]:
            missing = self._missing_inputs(self._response, binder, len(values))
            values = np.where(missing, np.nan, values)
            lost = ~np.isfinite(values) & np.logical_and.reduce([c.notna() for c in inputs])
            problem = "values that the transform turns into NaN or infinity"
            remedy = "Correct them or the transform, or leave the rows out with subset=."
            faults.append(Fault(lost, inputs[0].to_numpy(), problem, remedy))
        outer = _OUTER_CALL.match(self._response)
        log_base = _LOG_BASES.get(outer[1]) if outer else None
        return str(result.name), Numbers(values, tuple(faults)), log_base

    def _read_grouping(self, code: str) -> tuple[Factor, int | None]:
        values, contrast, binder = self._evaluate(code, lambda column: column)
        factor = encode(values)
        if not any(values is column for column in binder.columns.values()):
            missing = self._missing_inputs(code, binder, len(values))
            lost = values.isna().to_numpy() & ~missing
            if lost.any() and binder.columns:
                raise DataError(
                    f"{code!r} gives no group for rows {listing(self._frame.rows[lost])}, which "
                    "have values. Correct the transform, or leave the rows out with subset=."
                )
            factor = encode(values.mask(missing)) if missing.any() else factor
        if contrast is None:
            return factor, None

        if contrast.levels is not None:
            unlisted = factor.labels[~factor.labels.isin(list(contrast.levels))]
            if len(unlisted):
                raise DataError(f"The levels in {code!r} leave out {listing(unlisted)}.")
            groups = pd.Categorical.from_codes(factor.codes, factor.labels)
            factor = encode(pd.Series(groups.set_categories(contrast.levels), name=values.name))
        wanted = getattr(contrast.contrast, "reference", None)
        if wanted is None:
            return factor, None
        if len(self._groupings) > 1:
            raise DataError(
                f"With crossed factors, name the cell with reference=, not {quote(code)}."
            )
        return factor, find_label(factor.labels, wanted, or_position=True)

    def evaluate(self) -> Evaluated:
        """Read the response as numbers and the right side as one grouping."""
        response = self._read_response()
        if not self._groupings:
            return Evaluated(*response, None, None)
        factors, references = zip(*map(self._read_grouping, self._groupings), strict=True)
        return Evaluated(*response, interaction(factors), references[0])
