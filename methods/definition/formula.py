"""The arithmetic that a method file may write: numbers, names, operators and a few functions. Never `eval`."""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from copy import deepcopy
from functools import lru_cache
from typing import Annotated, NamedTuple

from pydantic import AfterValidator

Lookup = Callable[[str], float]

_MAX_LENGTH = 400
_OPERATORS: dict[type[ast.AST], Callable[[float, float], float]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv, ast.Pow: math.pow,
    ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge, ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}  # fmt: skip
_OF_ONE: dict[str, Callable[[float], float]] = {"abs": abs, "sqrt": math.sqrt, "log10": math.log10, "round": round}
_OF_MANY: dict[str, Callable[[list[float]], float]] = {"min": min, "max": max}


class Reference(NamedTuple):
    """`result("methane")` is a name for another component; `sum(found)` is a formula, added up over all of them."""

    formula: str
    component: str | None


class LackingError(LookupError):
    """A name has no value in this row."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.name = name


class FormulaError(ArithmeticError):
    """The values allow no result: a division by zero, say."""


@lru_cache(maxsize=2048)
def _tree(formula: str) -> ast.expr:
    if len(formula) > _MAX_LENGTH:
        raise ValueError(f"a formula may have {_MAX_LENGTH} characters at most")
    try:
        tree = ast.parse(formula.strip(), mode="eval").body
    except (SyntaxError, ValueError, MemoryError, RecursionError):
        raise ValueError(f"cannot read the formula {formula!r}") from None
    _vet(tree)
    return tree


def _vet(node: ast.expr) -> None:
    parts: list[ast.expr]
    match node:
        case ast.Constant(value=int() | float()) | ast.Name():
            parts = []
        case ast.UnaryOp(op=ast.USub() | ast.Not()):
            parts = [node.operand]
        case ast.BinOp() if type(node.op) in _OPERATORS:
            parts = [node.left, node.right]
        case ast.Compare(ops=[op]) if type(op) in _OPERATORS:
            parts = [node.left, *node.comparators]
        case ast.BoolOp():
            parts = node.values
        case ast.Call(func=ast.Name(id="given"), args=[ast.Name()], keywords=[]):
            parts = []
        case ast.Call(args=[summed]) if reference := _reference(node):
            parts = [] if reference.component is not None else [summed]
        case ast.Call(func=ast.Name(id=name), args=[_, *more], keywords=[]) if name in (_OF_MANY if more else _OF_ONE):
            parts = node.args
        case _:
            raise ValueError(
                f"{ast.unparse(node)!r} is not allowed in a formula. Use numbers, names, + - * / **, one comparison, "
                f"and, or, not, and the functions {', '.join([*_OF_ONE, *_OF_MANY])} and given. "
                'For other components, write result("name") or sum(result)'
            )
    for part in parts:
        _vet(part)


def _reference(node: ast.AST) -> Reference | None:
    match node:
        case ast.Call(func=ast.Name(id=name), args=[ast.Constant(value=str() as component)], keywords=[]):
            return Reference(name, component)
        case ast.Call(func=ast.Name(id="sum"), args=[summed], keywords=[]):
            return Reference(ast.unparse(summed), None)
    return None


def _value(node: ast.expr, lookup: Lookup) -> float:
    match node:
        case ast.Name():
            return lookup(node.id)
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.BinOp():
            return _OPERATORS[type(node.op)](_value(node.left, lookup), _value(node.right, lookup))
        case ast.UnaryOp(op=ast.USub()):
            return -_value(node.operand, lookup)
        case ast.UnaryOp():
            return not _value(node.operand, lookup)
        case ast.Compare():
            # To twelve digits, so that 0.0509 / 5.09 * 100 is 1, and not just under it.
            left, right = (float(f"{_value(part, lookup):.12g}") for part in (node.left, node.comparators[0]))
            return _OPERATORS[type(node.ops[0])](left, right)
        case ast.BoolOp():
            return (all if isinstance(node.op, ast.And) else any)(_value(part, lookup) for part in node.values)
        case ast.Call(func=ast.Name(id="given")):
            try:
                _value(node.args[0], lookup)
            except LackingError:
                return False
            return True
        case ast.Call() if _reference(node):
            return lookup(ast.unparse(node))
        case ast.Call(func=ast.Name(id=name)):
            arguments = [_value(part, lookup) for part in node.args]
            return _OF_MANY[name](arguments) if name in _OF_MANY else _OF_ONE[name](*arguments)
    raise AssertionError("the formula was vetted")


def calculate(formula: str, values: Lookup | Mapping[str, float]) -> float:
    """Raises LackingError for a name with no value, and FormulaError where arithmetic gives no finite number."""

    def from_mapping(name: str) -> float:
        if not isinstance(values, Mapping) or name not in values:
            raise LackingError(name)
        return values[name]

    try:
        value = float(_value(_tree(formula), from_mapping if isinstance(values, Mapping) else values))
    except ZeroDivisionError:
        raise FormulaError(f"{formula} divides by zero") from None
    except (OverflowError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise FormulaError(f"{formula} has no finite value")
    return value


@lru_cache(maxsize=2048)
def names_in(formula: str) -> frozenset[str]:
    nodes = list(ast.walk(_tree(formula)))
    of_others = {id(node) for node in nodes if (found := _reference(node)) and found.component is not None}
    functions = {id(node.func) for node in nodes if isinstance(node, ast.Call) and id(node) not in of_others}
    return frozenset(node.id for node in nodes if isinstance(node, ast.Name) and id(node) not in functions)


@lru_cache(maxsize=2048)
def references_in(formula: str) -> Mapping[str, Reference]:
    """By the text under which `calculate` looks each one up."""
    return {ast.unparse(node): found for node in ast.walk(_tree(formula)) if (found := _reference(node))}


def own_names_in(formula: str) -> frozenset[str]:
    """Without the names that it only asks of other components."""
    text = ast.unparse(_tree(formula))
    for reference in references_in(formula):  # outer ones come first
        text = text.replace(reference, "(0)")
    return names_in(text)


def renamed_in(formula: str, is_old: Callable[[str], bool], new: str) -> str:
    """With another name wherever it cites that component; any other formula stays as it is written."""
    if not any(cited.component and is_old(cited.component) for cited in references_in(formula).values()):
        return formula
    tree = deepcopy(_tree(formula))
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and is_old(node.value):
            node.value = new
    return ast.unparse(tree)


def _readable(formula: str) -> str:
    _tree(formula)
    return formula.strip()


Formula = Annotated[str, AfterValidator(_readable)]
