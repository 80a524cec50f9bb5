"""Parse a formula with patsy, and read its sides without ever building a design matrix."""

import re
from keyword import iskeyword
from tokenize import TokenError
from types import FrameType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy

from ..._errors import DataError, listing, quote
from ..columns.labels import Factor, encode, find_label
from ..columns.numbers import Fault, Numbers, to_numbers
from ..remedies import ModelTraits, for_random_effects
from .covariates import Covariates, read_covariates
from .expressions import CategoricalTerm, Expression, caller_environment
from .frame import Frame
from .study import StudyTerms
from .terms import RightSide, codes_of

_QUOTED = re.compile(r"""("[^"]*"|'[^']*')|`([^`]*)`""")
_SIDES = re.compile(r"""(\s*(?:"[^"]*"|'[^']*'|[^~"'\s])(?:"[^"]*"|'[^']*'|[^~"'])*)~(.*)""", re.S)
_NAME = re.compile(r"""[^\W\d]\w*(?:\.\w+|\[['"][^]]*\])?|Q\((?:"[^"]*"|'[^']*')\)""")
_OUTER_CALL = re.compile(r"(?:I\()?(?:\w+\.)?(\w+)\(")
_RANDOM_EFFECT = re.compile(r"\(\s*[01]\s*\||\|\|")
_LOG_BASES = {"log": np.e, "ln": np.e, "log1p": np.e, "log2": 2.0, "log10": 10.0}
_COMPUTE_FIRST = (
    "compute the response and its limits in the data, put that column on the left, and "
)


class Grouping(NamedTuple):
    """One factor of the right side."""

    code: str
    factor: Factor
    #: The position of the group that ``C(g, Treatment(...))`` names.
    reference: int | None = None


class Formula:
    """``response ~ groups``, read against one frame."""

    def __init__(self, formula: str, frame: Frame, caller: FrameType, model: ModelTraits) -> None:
        self.frame = frame
        self._environment = caller_environment(caller)
        self._model = model
        self._random_effects = for_random_effects(model)
        if not isinstance(formula, str) or "~" not in formula:
            raise ValueError(
                f"A formula reads 'response ~ group', or 'response ~ 1'; got {quote(formula):.60}."
            )
        sides = _SIDES.fullmatch(self._in_patsy_syntax(formula))
        if sides is None:
            raise self._unreadable(formula)
        self.left_as_typed = formula.partition("~")[0].strip()
        # The left side is plain Python. patsy would read y - blank as y, without a word.
        self._left = sides[1].strip()
        self.right = self._parse(sides[2], formula)
        #: Each term of the right side, as the expressions that it is made of.
        self.terms = self.right.terms
        #: The right side that ``covariates=`` gives, once that has been read.
        self.covariate_side: RightSide | None = None

    def _in_patsy_syntax(self, text: str) -> str:
        """Put awkward column names in ``Q()``."""
        if text.count("~") <= 1:
            text = "~".join(map(self._quoted, text.split("~")))
        text = _QUOTED.sub(lambda match: match[1] or f"Q({match[2]!r})", text)
        if _RANDOM_EFFECT.search(_QUOTED.sub("", text)):
            raise DataError(self._random_effects)
        return text

    def _quoted(self, side: str) -> str:
        """Quote a column's name if it fills a whole side, whatever its characters."""
        name = side.strip()
        is_plain = name == "1" or (name.isascii() and name.isidentifier() and not iskeyword(name))
        return f"Q({name!r})" if name in self.frame and not is_plain else side

    def _parse(self, right: str, as_typed: str) -> RightSide:
        try:
            return RightSide(right)
        except (patsy.PatsyError, SyntaxError, AssertionError, TokenError) as error:
            raise self._unreadable(as_typed) from error
        except RecursionError:
            raise DataError(
                "The formula has too many signs other than +. Write it as a sum of its terms."
            ) from None

    def _unreadable(self, text: str) -> DataError:
        return DataError(
            f"Cannot read the formula {text!r}. Put a column name that is not a plain "
            f'word in backticks or Q("..."). The columns are {listing(self.frame.names, 12)}.'
        )

    def _expression(self, code: str) -> Expression:
        return Expression(code, self.frame, self._environment, self._random_effects)

    # The left side

    @property
    def log_base(self) -> float | None:
        """The base of a logarithm taken on the left, if one is."""
        outer = _OUTER_CALL.match(self._left)
        return _LOG_BASES.get(outer[1]) if outer else None

    def response(self, zeros_missing: bool) -> tuple[str, pd.Series | Numbers]:
        """The left side's name, and its column as written or else the numbers computed."""
        if _NAME.fullmatch(self._left) or self._left in self.frame:
            column = self._expression(self._left).evaluate().values
            return str(column.name), column
        if "censored" in self._model.in_use:
            raise DataError(
                f"With censored=, the left side is one column, not {self._left!r}: a "
                "transform would have to change the limits too, and perhaps their sides. Compute "
                "the response and its limits in the data."
            )
        return self._computed_response(zeros_missing)

    def _computed_response(self, zeros_missing: bool) -> tuple[str, Numbers]:
        faults: list[Fault] = []
        have_zeros: set[object] = set()

        def numeric(column: pd.Series) -> pd.Series:
            values, found = to_numbers(column, column.name, self._model, _COMPUTE_FIRST)
            faults.extend(found)
            if zeros_missing and (values == 0).any():
                have_zeros.add(column.name)
                values = np.where(values == 0, np.nan, values)
            return pd.Series(values, name=column.name, copy=False)

        expression = self._expression(self._left)
        expression.convert(numeric)
        result = expression.evaluate()
        name = result.values.name
        values = to_numbers(result.values, name, self._model).values
        if have_zeros and len({column.name for column in result.inputs}) > 1:
            raise DataError(
                f"{self._left!r} uses several columns, so it is unclear whether "
                f"zeros='missing' is meant for {listing(sorted(have_zeros, key=str))}. Replace the "
                "zeros that are missing with NaN in the data."
            )
        if result.inputs and not result.is_unchanged:
            values = np.where(result.lacks_input, np.nan, values)
            had_values = np.logical_and.reduce([column.notna() for column in result.inputs])
            lost = had_values & ~np.isfinite(values)
            problem = "values that the transform turns into NaN or infinity"
            remedy = "Correct them or the transform, or leave the rows out with subset=."
            faults.append(Fault(lost, result.inputs[0].to_numpy(), problem, remedy))
        return str(name), Numbers(values, tuple(faults))

    # The right side

    def groupings(self) -> list[Grouping]:
        """The right side's factors, in the order written."""
        return [self._read_grouping(code) for code in codes_of(self.terms)]

    @property
    def is_additive(self) -> bool:
        """Whether no term crosses all the factors, as in ``a + b``."""
        return max(map(len, self.terms), default=0) < len(codes_of(self.terms))

    def study(self) -> StudyTerms:
        """The right side as random factors."""
        codes = codes_of(self.terms)
        factors = tuple(grouping.factor for grouping in self.groupings())
        terms = [tuple(sorted(map(codes.index, term))) for term in self.terms]
        return StudyTerms(factors, tuple(sorted(terms, key=len)))

    def _read_grouping(self, code: str) -> Grouping:
        found = self._expression(code).evaluate()
        values = found.values
        if not found.is_unchanged:
            missing = found.lacks_input
            lost = values.isna().to_numpy() & ~missing
            if lost.any() and found.inputs:
                raise DataError(
                    f"{code!r} gives no group for rows {listing(self.frame.rows[lost])}, which "
                    "have values. Correct the transform, or leave the rows out with subset=."
                )
            if missing.any():
                maskable = values.astype(object) if values.dtype.kind in "iu" else values
                values = maskable.mask(missing)
        if found.contrast is None:
            return Grouping(code, encode(values))
        return self._with_contrast(code, encode(values), found.contrast)

    def _with_contrast(self, code: str, factor: Factor, contrast: CategoricalTerm) -> Grouping:
        """Apply the order and the reference that ``C(...)`` gives."""
        if contrast.levels is not None:
            unlisted = factor.labels[~factor.labels.isin(list(contrast.levels))]
            if len(unlisted):
                raise DataError(f"The levels in {code!r} leave out {listing(unlisted)}.")
            groups = pd.Categorical.from_codes(factor.codes, factor.labels)
            ordered = groups.set_categories(contrast.levels)
            factor = encode(pd.Series(ordered, name=factor.labels.name))
        wanted = getattr(contrast.contrast, "reference", None)
        is_crossed = len(codes_of(self.terms)) > 1
        if wanted is None or (is_crossed and not self._model.compares):
            return Grouping(code, factor)
        if is_crossed:
            raise DataError(
                f"With crossed factors, name the cell with reference=, not {quote(code)}."
            )
        return Grouping(code, factor, find_label(factor.labels, wanted, or_position=True))

    def covariates(self, text: Any) -> Covariates:
        """Read ``covariates=``, which is a right side of its own."""
        if not isinstance(text, str):
            raise TypeError(
                "covariates is the right side of a formula, as text such as "
                f'"C(subject) + np.log(baseline)"; got {type(text).__name__}.'
            )
        right = self._parse(self._in_patsy_syntax(text.strip().removeprefix("~") or "1"), text)
        terms = right.terms
        if not terms:
            raise ValueError(f"covariates={text!r} has no terms. Name a column, or leave it out.")
        right.refuse_idle_powers()
        expressions = {code: self._expression(code) for code in codes_of(terms)}
        measured = {column.name for column in self._expression(self._left).columns}
        for code, expression in expressions.items():
            if len(measured) == 1 and measured <= {column.name for column in expression.columns}:
                raise DataError(
                    f"The covariate {code!r} uses the response itself, and so would remove the "
                    "variation that is being measured. Leave it out."
                )
        self.covariate_side = right
        return read_covariates(terms, expressions, len(self.frame.rows))
