"""A mixed model's formula. It may come from someone else's plan, so none of it is ever run.

patsy expands `a * b` into terms. Each variable is then read here, into a Polars expression.
"""

import ast
import math
import operator
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from keyword import iskeyword
from typing import Any, TypeAlias

import polars as pl

from polars_vs.analysis.outcomes.follow_up import BASELINE
from polars_vs.base.advice import Advice
from polars_vs.base.checks import nearest, show
from polars_vs.base.errors import ColumnError, OptionError
from polars_vs.base.frames import col, several

IntoFormula: TypeAlias = str | Sequence[str | Sequence[str]]

_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_FUNCTIONS: dict[str, Callable[[pl.Expr], pl.Expr]] = {
    "I": lambda values: values,
    "log": pl.Expr.log,
    "sqrt": pl.Expr.sqrt,
    "exp": pl.Expr.exp,
}
MOST_TERMS, _LONGEST = 200, 5000


@dataclass(frozen=True, eq=False)
class Variable:
    """What the formula calls `code`: one of the `columns` as it is, or `arithmetic` on them."""

    code: str
    columns: tuple[str, ...]
    arithmetic: pl.Expr | None = None
    category: bool = False
    reference: object = None

    @property
    def is_baseline(self) -> bool:
        return self.columns == (BASELINE,)


@dataclass(frozen=True, eq=False)
class Formula:
    """Each of `terms` is a product of `variables`, by their codes. The intercept has none."""

    text: str
    terms: tuple[tuple[str, ...], ...]
    variables: dict[str, Variable]

    @property
    def columns(self) -> list[str]:
        """The user's columns that it reads."""
        names = (name for variable in self.variables.values() for name in variable.columns)
        return [name for name in dict.fromkeys(names) if name != BASELINE]

    @property
    def has_baseline(self) -> bool:
        return any(variable.is_baseline for variable in self.variables.values())

    @classmethod
    def parse(cls, given: object, available: Collection[str], outcomes: Sequence[str]) -> "Formula":
        """`outcomes` are the names that may stand on the left."""
        import patsy.parse_formula

        text = given if isinstance(given, str) else _from_lists(given)
        try:
            tree = patsy.parse_formula.parse_formula(text[: _LONGEST + 1])
            if len(text) > _LONGEST or _most_terms(tree) > MOST_TERMS:
                raise OptionError(f"{Advice('formula')} is too long. Use fewer terms.")
            model = patsy.ModelDesc.from_formula(tree)
            left = [_variable(f.code) for term in model.lhs_termlist for f in term.factors]
            terms = tuple(tuple(f.code for f in term.factors) for term in model.rhs_termlist)
            variables = {code: _variable(code) for term in terms for code in term}
        except OptionError:
            raise
        except (
            patsy.PatsyError,
            SyntaxError,
            ValueError,
            AssertionError,
            AttributeError,
            RecursionError,
        ):
            raise OptionError(
                f"{Advice('formula')} cannot be read: {show(text)}. Write it like "
                '"utility ~ status + age", and a name with spaces as Q("my column").'
            ) from None
        plain = [v.columns[0] for v in left if v.arithmetic is None and not v.category]
        if len(left) > 1 or (left and not set(plain) & set(outcomes)):
            raise OptionError(
                f'the left of {Advice("formula")} must be "{outcomes[0]}" alone, since the value '
                "set's error is exact only on the scale of utilities."
            )
        if not terms:
            raise OptionError(f"{Advice('formula')} has no term. Name at least one column.")
        for variable in variables.values():
            _must_exist(variable, available, outcomes)
        return cls(text if left else f"{outcomes[0]} ~ {text.lstrip(' ~')}", terms, variables)


def _most_terms(node: Any) -> float:
    """A bound that is known before the formula is expanded, which takes exponential time."""
    sides = [_most_terms(side) for side in node.args]
    if node.type == "**":
        return float(min(sides[0], MOST_TERMS) ** min(float(node.args[1].token.extra), 8))
    crossed = math.prod(sides) if node.type in ("*", ":", "/") else 0
    return max(crossed + (0 if node.type == ":" else sum(sides)), 1)


def _from_lists(given: Any) -> str:
    def quoted(name: object) -> str:
        if not isinstance(name, str):
            raise OptionError(
                f'{Advice("formula")} takes text such as "utility ~ status + age", or a list of '
                f"the names of columns, not {name!r:.80}."
            )
        plain = name.isascii() and name.isidentifier() and not iskeyword(name)
        return name if plain else f"Q({name!r})"

    terms = [
        " * ".join(f"C({quoted(name)})" for name in term)
        if isinstance(term, list | tuple)
        else quoted(term)
        for term in several(given)
    ]
    return " + ".join(filter(None, terms)) or "1"


def _must_exist(variable: Variable, available: Collection[str], outcomes: Sequence[str]) -> None:
    for name in variable.columns:
        if name in outcomes:
            raise OptionError(f'"{name}" is the outcome, so it cannot be a term of the model too.')
        if name == BASELINE and (variable.category or variable.arithmetic is not None):
            raise OptionError(
                f'{Advice("formula")} holds {show(variable.code)}, but "{BASELINE}" must stand '
                "outside any function, since the value set's error is carried through it."
            )
        if name not in (*available, BASELINE):
            hint = nearest(name, [*available, BASELINE])
            if name == "time_to_death":
                hint = f"To make it from the times of death, use {Advice('time_to_death')}."
            raise ColumnError(f'the formula names "{name}", which is not in the data. {hint}')


def _variable(code: str) -> Variable:
    node = ast.parse(code, mode="eval").body
    if name := _name(node):
        return Variable(code, (name,))
    match node:
        case ast.Call(ast.Name("C"), [inner], []) if name := _name(inner):
            return Variable(code, (name,), category=True)
        case ast.Call(ast.Name("C"), [inner, ast.Call(ast.Name("Treatment")) as coding], []):
            given = [*coding.args, *(keyword.value for keyword in coding.keywords)]
            if (name := _name(inner)) and len(given) == 1:
                return Variable(code, (name,), category=True, reference=ast.literal_eval(given[0]))
        case ast.BinOp(op=ast.BitOr()):
            raise OptionError(
                f"{Advice('formula')} holds {show(code)}. Leave it out: {Advice('id')} gives each "
                "patient a random intercept, and no other random effect is fitted."
            )
    names: list[str] = []
    arithmetic = _arithmetic(node, names, code)
    if not names:
        raise _unknown(code)
    return Variable(code, tuple(dict.fromkeys(names)), arithmetic)


def _name(node: ast.expr) -> str | None:
    match node:
        case ast.Name(name) | ast.Call(ast.Name("Q"), [ast.Constant(str(name))], []):
            return name
    return None


def _arithmetic(node: ast.expr, names: list[str], code: str) -> pl.Expr:
    """It adds the columns that it reads to `names`."""
    if name := _name(node):
        names.append(name)
        return col(name).cast(pl.Float64)
    match node:
        case ast.Constant(int(value) | float(value)) if abs(value) < 1e300:
            return pl.lit(float(value))
        case ast.UnaryOp(ast.USub(), operand):
            return -_arithmetic(operand, names, code)
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            sides = _arithmetic(left, names, code), _arithmetic(right, names, code)
            result: pl.Expr = _OPERATORS[type(op)](*sides)
            return result
        case ast.Call(ast.Name(function) | ast.Attribute(ast.Name("np"), function), [inner], []):
            if function in _FUNCTIONS:
                return _FUNCTIONS[function](_arithmetic(inner, names, code))
    raise _unknown(code)


def _unknown(code: str) -> OptionError:
    return OptionError(
        f"{Advice('formula')} holds {show(code)}, which a mixed model does not take. It takes the "
        'names of columns, C(stage), C(arm, Treatment("control")), and arithmetic such as '
        "I(age**2) or log(age). For anything else, make a column first."
    )
