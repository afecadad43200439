"""Every small way to break a module: one operator, constant, condition or statement at a time."""

import ast
import copy
from collections.abc import Iterator
from typing import Any, NamedTuple

_SWAPS: dict[type[ast.AST], list[type[ast.AST]]] = {
    ast.Lt: [ast.LtE, ast.GtE],
    ast.LtE: [ast.Lt, ast.Gt],
    ast.Gt: [ast.GtE, ast.LtE],
    ast.GtE: [ast.Gt, ast.Lt],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
    ast.Is: [ast.IsNot],
    ast.IsNot: [ast.Is],
    ast.In: [ast.NotIn],
    ast.NotIn: [ast.In],
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Div],
    ast.Div: [ast.Mult],
    ast.BitOr: [ast.BitAnd],
    ast.And: [ast.Or],
    ast.Or: [ast.And],
}
_OPPOSITES = {"min": "max", "max": "min", "any": "all", "all": "any"}


class Mutant(NamedTuple):
    line: int
    name: str  # free of line numbers, so that a listed survivor keeps its name
    source: str


def _changes(node: ast.AST) -> Iterator[ast.AST]:
    def changed(**fields: object) -> ast.AST:
        vars(other := copy.copy(node)).update(fields)
        return other

    match node:
        case ast.Compare(ops=ops):
            for at, op in enumerate(ops):
                yield from (
                    changed(ops=[*ops[:at], new(), *ops[at + 1 :]]) for new in _SWAPS[type(op)]
                )
        case ast.BinOp(op=op) | ast.AugAssign(op=op) | ast.BoolOp(op=op):
            yield from (changed(op=new()) for new in _SWAPS.get(type(op), ()))
        case ast.UnaryOp(operand=operand):
            yield operand
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value) | float(value)):
            yield ast.Constant(2 * value or 1)
        case ast.Name(id=name) if name in _OPPOSITES:
            yield changed(id=_OPPOSITES[name])
    match node:
        case ast.BoolOp(values=values):
            for at in range(len(values)):
                rest = values[:at] + values[at + 1 :]
                yield changed(values=rest) if len(rest) > 1 else rest[0]
        case ast.If() | ast.IfExp():
            yield from (changed(test=ast.Constant(value)) for value in (True, False))
        case ast.Assign() | ast.AugAssign() | ast.Expr(value=ast.Call()) | ast.Return():
            yield ast.Pass()


def _places(parent: ast.AST, within: str) -> Iterator[tuple[ast.AST, str, int | None, str]]:
    """Each node that runs, as its parent, field and index, with the function that it is in."""
    within = parent.name if isinstance(parent, ast.FunctionDef) else within
    for field, value in ast.iter_fields(parent):
        if field not in ("annotation", "returns"):
            for index, child in enumerate(value) if isinstance(value, list) else [(None, value)]:
                if isinstance(child, ast.expr | ast.stmt):
                    yield parent, field, index, within
                if isinstance(child, ast.AST):
                    yield from _places(child, within)


def mutants_of(source: str) -> Iterator[Mutant]:
    tree, seen = ast.parse(source), dict[str, int]()
    for parent, field, index, within in list(_places(tree, "module")):
        holder: Any = vars(parent) if index is None else getattr(parent, field)
        key = field if index is None else index
        node = holder[key]
        for change in _changes(node):
            before, after = (
                ast.unparse(each).partition("\n")[0]
                for each in (node, ast.fix_missing_locations(ast.copy_location(change, node)))
            )
            name = f"{within}: {before} -> {after}"
            seen[name] = seen.get(name, 0) + 1
            holder[key] = change
            yield Mutant(
                node.lineno, name + f" #{seen[name]}" * (seen[name] > 1), ast.unparse(tree)
            )
            holder[key] = node
