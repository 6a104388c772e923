"""Finds the source of a function, in a module or in a notebook's cell."""

from __future__ import annotations

import ast
import dis
import linecache
import os
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType

from sdmc._errors import JobError, refusal


class Source:
    """A function with the text that defined it.

    Attributes:
        function: The function.
        lines: All the lines of its file or cell.
        node: Its definition among those.
    """

    def __init__(self, function: FunctionType, place: str) -> None:
        self.function = function
        code, name = function.__code__, function.__name__
        if code.co_name == "<lambda>":
            raise refusal(place, "a lambda cannot be compiled", "define the function with `def`")
        linecache.checkcache(code.co_filename)
        self.lines = linecache.getlines(code.co_filename, function.__globals__)
        if not self.lines:
            raise refusal(
                place,
                f"Python has not kept the source of `{name}`",
                "define it in a file or a notebook's cell, or give `payoffs` as {'text': source}",
            )
        node = self._definition()
        if node is None:
            raise refusal(
                place,
                f"the source of `{name}` has changed since it was loaded",
                "reload its module, or start Python again",
            )
        self.node = node

    def _definition(self) -> ast.FunctionDef | ast.AsyncFunctionDef | None:
        """The definition that the function was made from, unless the text is no longer that."""
        code, namespace = self.function.__code__, self.function.__globals__
        try:
            tree = ast.parse("".join(self.lines))
        except SyntaxError:
            return None
        # A cell cannot be edited in place, and pytest rewrites what it imports.
        if namespace.get("__file__") == code.co_filename and "@pytest_ar" not in namespace:
            today = _within(compile(tree, code.co_filename, "exec", dont_inherit=True))
            alike = (other for other in today if other.co_firstlineno == code.co_firstlineno)
            if _operations(code) not in map(_operations, alike):
                return None
        for node in ast.walk(tree):
            if isinstance(node, (ast.FunctionDef, ast.AsyncFunctionDef)):
                first = min([node.lineno, *(each.lineno for each in node.decorator_list)])
                if (node.name, first) == (code.co_name, code.co_firstlineno):
                    return node
        return None

    def outer_names(self) -> set[str]:
        """The names that the function takes from outside itself."""
        code = self.function.__code__
        steps = (step for each in _within(code) for step in dis.get_instructions(each))
        return {step.argval for step in steps if step.opname == "LOAD_GLOBAL"} | {*code.co_freevars}

    def outer_value(self, name: str) -> object:
        """What such a name means now. It raises `KeyError` for a built-in or an undefined one."""
        cells = dict(zip(self.function.__code__.co_freevars, self.function.__closure__ or ()))
        try:
            return cells[name].cell_contents if name in cells else self.function.__globals__[name]
        except ValueError:
            raise KeyError(name) from None

    def column(self, line: int, offset: int) -> int:
        """The character at a node's offset, which is in bytes. Both count from 0."""
        return len(self.lines[line - 1].encode()[:offset].decode())

    def place(self, line: int, column: int) -> str:
        """Where a character is. A kernel names its cells as temporary files, so we do not."""
        file, name = self.function.__code__.co_filename, self.function.__name__
        shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
        cell = shell and shell.compile.format_code_name(file)
        if not cell and os.path.isfile(file):
            return f"{file}:{line}:{column + 1}, in `{name}`"
        return f"{' '.join(cell or ['a cell'])}, line {line}, in `{name}`"

    def excerpt(self, line: int, column: int) -> str:
        """A line with a mark under one character, as the command shows it."""
        text = self.lines[line - 1].rstrip().replace("\t", " ")
        return f"\n  {line} | {text}\n  {' ' * len(str(line))} | {' ' * column}^"

    def refusal(self, node: ast.expr, problem: str, remedy: str) -> JobError:
        """An error that points to a part of the function."""
        at = node.lineno, self.column(node.lineno, node.col_offset)
        return refusal(self.place(*at), problem + self.excerpt(*at), remedy)


def _within(code: CodeType) -> Iterator[CodeType]:
    """Some code, and all that is defined in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _within(constant)


def _operations(code: CodeType) -> list[tuple[str, object]]:
    """What some code does, whatever its comments. Its constants may be NaNs or sets."""
    steps = (step for each in _within(code) for step in dis.get_instructions(each))
    return [
        (step.opname, step.argval if isinstance(step.argval, frozenset) else step.argrepr)
        for step in steps
        if not isinstance(step.argval, CodeType)
    ]
