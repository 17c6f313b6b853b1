"""What a problem's code does with a name, as far as its source shows."""

import ast
import inspect
import types
from pathlib import Path
from typing import Any

from sqgpc.errors import InputError
from sqgpc.problem.python_file.source import compile_file
from sqgpc.system.users_code import is_users


def reads_name(file: Path, name: str) -> bool:
    return any(_is_read(node, name) for node in ast.walk(compile_file(file, ast.PyCF_ONLY_AST)))


def needs_w(objective: Any) -> bool:
    """Whether it cannot be called with x alone."""
    try:
        inspect.signature(getattr(objective, "py_func", objective)).bind(None)
    except TypeError:
        return True
    except ValueError:
        pass
    return False


def ignores_argument(function: Any, position: int, callers: tuple[Any, ...] = ()) -> bool:
    """Whether it surely does nothing with it, but hand it to functions that do nothing with it."""
    function = getattr(function, "py_func", function)
    if (function, position) in callers:
        return True
    if (definition := _definition(function)) is None:
        return False
    arguments = [*definition.args.posonlyargs, *definition.args.args]
    if position >= len(arguments):
        return definition.args.vararg is None
    name, nodes = arguments[position].arg, list(ast.walk(definition))
    callers = (*callers, (function, position))
    handed_on = {
        given
        for call in nodes
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name)
        if not any(isinstance(given, ast.Starred) for given in call.args)
        for place, given in enumerate(call.args)
        if _is_read(given, name)
        and ignores_argument(function.__globals__.get(call.func.id), place, callers)
    }
    return all(node in handed_on for node in nodes if _is_read(node, name))


def _definition(function: Any) -> ast.FunctionDef | ast.Lambda | None:
    if not isinstance(function, types.FunctionType) or not is_users(function.__code__.co_filename):
        return None
    code = function.__code__
    try:
        tree = compile_file(Path(code.co_filename), ast.PyCF_ONLY_AST)
    except (InputError, SyntaxError, ValueError):
        return None
    found = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef | ast.Lambda)
        and getattr(node, "name", "<lambda>") == code.co_name
        and [*getattr(node, "decorator_list", ()), node][0].lineno == code.co_firstlineno
    ]
    return found[0] if len(found) == 1 else None


def _is_read(node: ast.AST, name: str) -> bool:
    return isinstance(node, ast.Name) and node.id == name and isinstance(node.ctx, ast.Load)
