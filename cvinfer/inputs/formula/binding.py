"""Find the columns that a Python expression in a formula uses."""

import ast
from typing import Any

import numpy as np
import pandas as pd
import patsy

from ..columns.conversion import dimensions
from .frame import Frame

_LOGICAL = {ast.BitOr: "|", ast.BitAnd: "&", ast.BitXor: "^"}
#: These take a table to look things up in, or a set, whatever its length.
_LOOKUPS = ("map", "isin", "replace")
_DROPS_LABELS = ("to_numpy", "values", "array", "tolist", "to_list")


class ColumnBinder(ast.NodeTransformer):
    """Give each column in an expression an alias, so that one called C or yield shadows nothing.

    A column from outside the frame is matched to the frame's rows like any other argument.
    """

    def __init__(self, frame: Frame, environment: patsy.EvalEnvironment) -> None:
        self._frame = frame
        self._environment = environment
        self.columns: dict[str, pd.Series] = {}
        self.functions: set[str] = set()

    def _bind(self, column: pd.Series) -> ast.Name:
        alias = f"_column{len(self.columns)}"
        self.columns[alias] = column
        return ast.Name(alias, ast.Load())

    def may_hide_series(self, tree: ast.AST) -> bool:
        """Whether a bound expression still uses functions or containers of the caller's."""
        names = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
        used = (self._environment.namespace.get(name) for name in names - {"np", "pd", "C"})
        return not all(
            value is None
            or np.isscalar(value)
            or isinstance(value, np.ndarray | np.ufunc)
            or str(getattr(value, "__module__", "")).startswith(("numpy", "patsy"))
            for value in used
        )

    def _uses_frame(self, node: ast.AST) -> bool:
        names = [part.id for part in ast.walk(node) if isinstance(part, ast.Name)]
        return any(name == "Q" or name in self._frame for name in names)

    def _outside_column(self, node: ast.AST) -> Any:
        """The value of an expression of the caller's, if it has an entry for each row."""
        try:
            value = self._environment.eval(ast.unparse(node))
        except Exception:  # reported when the whole expression is evaluated
            return None
        return value if dimensions(value) == 1 and len(value) == self._frame.axis.size else None

    def _outside(self, node: ast.AST) -> ast.AST:
        column = self._outside_column(node)
        if column is None:
            return node
        code = ast.unparse(node)
        return self._bind(self._frame.adopt(column, code).rename(code))

    def _is_whole(self, node: ast.AST) -> bool:
        """Whether this picks something out of the caller's objects, as ``other.blank`` does."""
        root = node
        path = []
        while isinstance(root, ast.Attribute | ast.Subscript | ast.Call):
            path.append(getattr(root, "attr", None))
            root = root.func if isinstance(root, ast.Call) else root.value
        is_function = isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
        if not path or is_function or not isinstance(root, ast.Name) or root.id in ("np", "pd"):
            return False
        if self._uses_frame(node):
            return False
        return any(step in _DROPS_LABELS for step in path) or self._outside_column(root) is None

    def visit(self, node: ast.AST) -> Any:
        bound = self._outside(node) if self._is_whole(node) else None
        takes_arguments = isinstance(node, ast.Call) and node.args and bound is node
        return super().visit(node) if bound is None or takes_arguments else bound

    def visit_Call(self, node: ast.Call) -> ast.AST:
        name = getattr(node.func, "id", None) or getattr(node.func, "attr", "")
        bound_before = len(self.columns)
        self.functions.add(name)
        if name == "Q" and node.args and isinstance(node.args[0], ast.Constant):
            return self._bind(self._frame[node.args[0].value])
        if not isinstance(node.func, ast.Name):
            node.func = self.visit(node.func)
        node.args = [
            argument
            if name in _LOOKUPS and not self._uses_frame(argument)
            else self.visit(argument)
            for argument in node.args
        ]
        node.keywords = [k if k.arg == "levels" else self.visit(k) for k in node.keywords]
        return self._outside(node) if len(self.columns) == bound_before else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        is_module = getattr(node.value, "id", None) in ("np", "pd")
        return node if is_module else self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return self._bind(self._frame[node.id]) if node.id in self._frame else self._outside(node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if type(node.op) not in _LOGICAL:
            return node
        sign = ast.Constant(_LOGICAL[type(node.op)])
        return ast.Call(ast.Name("_logical", ast.Load()), [sign, node.left, node.right], [])
