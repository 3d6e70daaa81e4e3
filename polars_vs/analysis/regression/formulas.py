"""A regression formula, fitted by least squares under every draw."""

import ast
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from polars_vs.analysis.regression import least_squares
from polars_vs.analysis.regression.cautions import MOST_COMPARED, warn_if_not_robust
from polars_vs.analysis.regression.least_squares import Sampling
from polars_vs.analysis.regression.sample import Fits, Sample
from polars_vs.analysis.results.columns import ROUNDING
from polars_vs.analysis.review.groups import warn_of_lookalikes
from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing, nearest
from polars_vs.base.errors import ColumnError, DataError, OptionError
from polars_vs.base.frames import is_categorical
from polars_vs.base.types import Floats

_BLOCK_CELLS = 2**18


@dataclass(frozen=True)
class Formula:
    """It reads the user's `columns`, of which `categories` stand in `C()`, and our `scored` ones.

    It is `affine` if no utility is inside a function.
    """

    text: str
    columns: tuple[str, ...]
    categories: tuple[str, ...]
    scored: tuple[str, ...]
    affine: bool

    @classmethod
    def parse(cls, text: str, available: Collection[str], scored: Collection[str]) -> "Formula":
        import patsy
        import patsy.builtins

        try:
            model = patsy.ModelDesc.from_formula(text)
            left, right = (
                {factor.code: set(_names(factor.code)) for term in side for factor in term.factors}
                for side in (model.lhs_termlist, model.rhs_termlist)
            )
        except (patsy.PatsyError, SyntaxError, ValueError) as error:
            raise OptionError(f"cannot read the formula: {error}") from None
        factors = left | right
        for code in factors:
            _refuse_r_operators(code)
        names = sorted(set().union(*factors.values()))
        for name in names:
            if name not in (*available, *scored, *patsy.builtins.__all__, "np"):
                if name in ("utility", "qaly", "change", "baseline_utility"):
                    raise ColumnError(
                        f'the formula names "{name}", but this call scores {listing(scored)}. Use '
                        f"those, or change {Advice('outcome')}."
                    )
                hint = nearest(name, [*scored, *available])
                raise ColumnError(
                    f'the formula names "{name}", which is not in the data. {hint} '
                    'Write a name with spaces as Q("my column").'
                )
        if len(left) != 1 or not set(scored).intersection(names):
            raise OptionError(
                f"the formula needs one outcome and must use {' or '.join(scored)}, as in "
                f'"{next(iter(scored))} ~ arm".'
            )
        rescored = [code for code, used in factors.items() if used.intersection(scored)]
        on_right = [code for code in rescored if code in right]
        columns = tuple(name for name in names if name in available and name not in scored)
        inside_c = {name for code in factors for name in _categories(code)}
        return cls(
            text,
            columns,
            tuple(name for name in columns if name in inside_c),
            tuple(name for name in names if name in scored),
            set(rescored) <= set(scored) and len(on_right) <= 1,
        )

    def fit(
        self, sample: Sample, tables: Floats, sampling: Sampling, advance: Callable[[int], object]
    ) -> Fits:
        data = {
            name: _for_patsy(sample.frame[name], name in self.categories) for name in self.columns
        }
        outcome, design = self._matrices(self.text, data | sample.under(tables.mean(axis=1)))
        terms, x = design.design_info.column_names, np.asarray(design)
        _must_identify(terms, x, sampling.clusters)
        whiten = least_squares.whitening(x, sampling)
        for values in sample.frame:
            if is_categorical(values.dtype):
                warn_of_lookalikes(values.alias("values"), values.name)
        if sampling.classical:
            _warn_of_unlike_groups(terms, x, np.asarray(outcome)[:, 0], whiten)

        def each_draw(formula: Any) -> list[tuple[Floats, Floats]]:
            parts = []
            for y, x in self._blocks(sample, tables, data, formula):
                parts.append(least_squares.fit(x, y, whiten, sampling))
                advance(len(y))
            return parts

        try:
            parts = each_draw((outcome.design_info, design.design_info))
        except DataError:
            # A draw can fall outside a spline's outer knots. They are then placed under each draw.
            parts = each_draw(self.text)
        estimates, variances = (np.concatenate(part).T for part in zip(*parts, strict=True))
        return Fits(terms, estimates, variances, len(x), sampling.nu(*x.shape))

    def _blocks(
        self, sample: Sample, tables: Floats, data: dict[str, Any], formula: Any
    ) -> Iterator[tuple[Floats, Floats]]:
        """The outcome and the design under the draws, some draws at a time."""

        def at(values: dict[str, Floats]) -> tuple[Floats, Floats]:
            y, x = self._matrices(formula, data | values)
            return np.asarray(y)[:, 0], np.asarray(x)

        if not self.affine:
            for table in tables.T:
                y, x = at(sample.under(table))
                yield y[None], x[None]
            return
        # Each column is then linear in a utility, so patsy need not run for each draw.
        zeros = dict.fromkeys(sample.utilities, np.zeros(sample.frame.height))
        y0, x0 = at(zeros)
        slopes = {name: at(zeros | {name: zeros[name] + 1}) for name in zeros}
        step = max(_BLOCK_CELLS // x0.size, 1)
        for start in range(0, tables.shape[1], step):
            y, x = y0[None], x0[None]
            for name, values in sample.under(tables[:, start : start + step]).items():
                y1, x1 = slopes[name]
                y = y + values.T * (y1 - y0)
                if len(moving := np.flatnonzero((x1 != x0).any(axis=0))):
                    x = np.repeat(x, len(y), axis=0)
                    for j in moving:
                        x[:, :, j] += values.T * (x1[:, j] - x0[:, j])
            yield y, x

    def _matrices(self, formula: Any, data: dict[str, Any]) -> tuple[Any, Any]:
        import patsy

        try:
            with np.errstate(all="ignore"):
                y, x = patsy.dmatrices(formula, data, patsy.EvalEnvironment([{"np": np}]), "raise")
        except patsy.PatsyError as error:
            raise DataError(
                f"cannot evaluate the formula: {error}\nCheck that each function in it suits its "
                "column; utilities can be 0 or negative."
            ) from None
        if y.shape[1] != 1 or not (np.isfinite(y).all() and np.isfinite(x).all()):
            raise DataError("the formula must give one numeric outcome, and finite numbers only.")
        return y, x


def _warn_of_unlike_groups(terms: list[str], x: Floats, y: Floats, whiten: Floats) -> None:
    """Check the terms that compare groups, whose columns hold two values."""
    low, high = x.min(axis=0), x.max(axis=0)
    groups = np.flatnonzero(((x == low) | (x == high)).all(axis=0) & (low < high))
    z, compared = x @ whiten, groups[:MOST_COMPARED]
    if np.linalg.norm(e := y - z @ (y @ z)) > ROUNDING * np.linalg.norm(y):
        names = [f'the term "{terms[j]}"' for j in compared]
        warn_if_not_robust(names, z @ whiten[compared].T, e, np.einsum("ij,ij->i", z, z))


def _names(code: str) -> Iterator[str]:
    """The variables in a factor, Q("quoted") ones included."""
    nodes = list(ast.walk(ast.parse(code)))
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    functions = [call.func for call in calls]
    yield from (n.id for n in nodes if isinstance(n, ast.Name) and n not in functions)
    for call in calls:
        if isinstance(call.func, ast.Name) and call.func.id == "Q":
            yield from (str(arg.value) for arg in call.args if isinstance(arg, ast.Constant))


def _categories(code: str) -> Iterator[str]:
    """The variables that stand alone in C()."""
    for call in ast.walk(ast.parse(code)):
        if isinstance(call, ast.Call) and ast.unparse(call.func) == "C" and call.args:
            first = call.args[0]
            if isinstance(first, ast.Name) or ast.unparse(first).startswith("Q("):
                yield from _names(ast.unparse(first))


def _refuse_r_operators(code: str) -> None:
    """Python reads R's (1 | id) and age^2 as arithmetic on bits, which would fit without error."""
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitXor):
            raise OptionError(f'the formula holds "{code}". Write a power with **: I(age**2).')
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitOr) and not _is_test(node):
            raise OptionError(
                f'the formula holds "{code}", but a formula has no random effects. Pass '
                f'{Advice("cluster")}, or use mixed_fit for a random intercept. For "or", '
                "compare on both sides, as in I((a == 1) | (b == 1))."
            )


def _is_test(node: ast.expr) -> bool:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitOr | ast.BitAnd):
        return _is_test(node.left) and _is_test(node.right)
    return isinstance(node, ast.Compare)


def _for_patsy(column: pl.Series, category: bool) -> Any:
    """An Enum keeps its order, so that its first value is the reference.

    A duration is a number of days, and a date the days since 1970, as in R.
    """
    import pandas

    column = column.alias("values")  # A Series named "^a$" would be taken for a pattern.
    if column.dtype in (pl.Date, pl.Datetime, pl.Duration) and not category:
        duration = column.dtype == pl.Duration
        column = (column.dt.total_microseconds() if duration else column.dt.epoch("us")) / 86_400e6
    if (flag := column.dtype == pl.Boolean) or column.dtype.is_integer():
        # Narrow integers would overflow in a term such as I(age**2).
        return pandas.Series(column.cast(pl.Int64).to_numpy(), dtype=bool if flag else int)
    if column.dtype.is_numeric():
        return pandas.Series(column.cast(pl.Float64).to_numpy())
    levels = column.unique().sort().cast(pl.String).to_list()
    codes = column.cast(pl.String).cast(pl.Enum(levels)).to_physical().cast(pl.Int64).to_numpy()
    return pandas.Categorical.from_codes(codes, levels)


def _must_identify(terms: list[str], x: Floats, clusters: int | None) -> None:
    if not terms or len(x) <= len(terms) or clusters == 1:
        raise DataError(
            f"the formula has {len(terms)} terms for {len(x)} complete units. It needs at least "
            f"one term, more units than terms, and with {Advice('cluster')} two or more clusters."
        )
    if (j := least_squares.collinear(x)) is not None:
        raise DataError(
            f'the term "{terms[j]}" cannot be estimated: it is constant, or follows from '
            f"{listing(terms[:j])}. Remove it from the formula."
        )
