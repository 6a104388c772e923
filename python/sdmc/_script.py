"""Gathers functions, and all that they use, into one file of payoffs.

The functions keep their own text, so the command's compiler judges them as it would a file. Only
the names that they take from outside are resolved here, to what those mean at the time of the call.
"""

from __future__ import annotations

import ast
import bisect
import builtins
import math
import re
from collections.abc import Iterator, Sequence
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from sdmc._errors import refusal
from sdmc._source import Source
from sdmc._values import is_a, scalar


class _Piece(NamedTuple):
    """Some text of the file, and the character of a source at which it starts."""

    text: str
    source: Source
    line: int
    column: int


class Script:
    """A file of payoffs, which knows where each of its characters came from.

    Attributes:
        text: The file.
    """

    def __init__(self, functions: Sequence[object], place: str) -> None:
        self._pieces: list[_Piece] = []
        self._names: dict[object, str] = {}
        self._waiting: list[tuple[Source, str]] = []
        for at, function in enumerate(functions):
            self._admit(function, f"{place}[{at}]")
        # No name that we make up may be one that a function has for something else.
        self._taken = {*dir(builtins), *self._names.values()}
        for source, name in self._waiting:
            self._define(source, name)
        self.text = "".join(piece.text for piece in self._pieces)
        self._starts = [0]
        for piece in self._pieces:
            self._starts.append(self._starts[-1] + len(piece.text))

    def translate(self, message: str, name: str) -> str:
        """Points a message's errors in the file, which it calls `name`, to the functions' lines."""

        def own(found: re.Match[str]) -> str:
            before = self.text.split("\n")[: int(found[1]) - 1]
            offset = sum(map(len, before)) + len(before) + int(found[2]) - 1
            at = min(bisect.bisect_right(self._starts, offset), len(self._pieces)) - 1
            _, source, line, column = self._pieces[at]
            column = min(column + offset - self._starts[at], len(source.lines[line - 1]) - 1)
            excerpt = source.excerpt(line, column) if found[4] else ""
            return f"{source.place(line, column)}: {found[3]}{excerpt}"

        return re.sub(
            rf"{re.escape(name)}:(\d+):(\d+): (.*)(\n  \1 \| .*\n +\| +\^)?", own, message
        )

    def _admit(self, function: object, place: str) -> None:
        """Takes a function that `kind` may name."""
        if not isinstance(function, FunctionType):
            problem = f"it is of type {type(function).__name__}, and not a plain function"
            raise refusal(place, problem, "give functions made with `def`, or the path of one file")
        if function in self._names:
            return
        source, name = Source(function, place), function.__name__
        if name in self._names.values() or not name.isidentifier():
            problem = f"`{name}` cannot be its name, which must be an identifier of its own"
            raise refusal(place, problem, "rename it, or set its `__name__`")
        self._names[function] = name
        self._waiting.append((source, name))

    def _define(self, source: Source, name: str) -> None:
        """Adds a function under a name, after the constants and imports that it needs."""
        node, outer = source.node, source.outer_names()
        words = {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}
        words |= {each.arg for each in ast.walk(node) if isinstance(each, ast.arg)}
        self._taken |= words - outer

        edits = dict(self._defaults(source))
        for use in _uses(node.body, outer):
            for part, text in self._resolve(source, use, words - outer):
                edits[part] = text

        # Python takes a body at any depth, so only the first line loses its indentation.
        line, column = node.lineno, source.column(node.lineno, node.col_offset)
        start = source.lines[line - 1].index(node.name, source.lines[line - 1].index("def") + 3)
        self._copy(source, (line, column), (line, start))
        self._pieces.append(_Piece(name, source, line, start))
        at = line, start + len(node.name)
        for part in sorted(edits, key=lambda part: (part.lineno, part.col_offset)):
            first = part.lineno, source.column(part.lineno, part.col_offset)
            self._copy(source, at, first)
            self._pieces.append(_Piece(edits[part], source, *first))
            at = _end(source, part)
        self._copy(source, at, _end(source, node))
        self._pieces.append(_Piece("\n", source, *_end(source, node)))

    def _copy(self, source: Source, start: tuple[int, int], end: tuple[int, int]) -> None:
        """Adds the source's own text between two places."""
        for line in range(start[0], end[0] + 1):
            first = start[1] if line == start[0] else 0
            text = source.lines[line - 1][first : end[1] if line == end[0] else None]
            self._pieces.append(_Piece(text, source, line, first))

    def _defaults(self, source: Source) -> Iterator[tuple[ast.expr, str]]:
        """The defaults as they were when the function was made, where its text may differ."""
        arguments, function = source.node.args, source.function
        pairs = list(zip(arguments.defaults[::-1], (function.__defaults__ or ())[::-1]))
        for argument, written in zip(arguments.kwonlyargs, arguments.kw_defaults):
            if written and argument.arg in (function.__kwdefaults__ or {}):
                pairs.append((written, (function.__kwdefaults__ or {})[argument.arg]))
        for written, value in pairs:
            literal = _literal(source, written, value)
            if literal != ast.unparse(written):
                yield written, literal

    def _resolve(
        self, source: Source, use: list[ast.expr], own: set[str]
    ) -> Iterator[tuple[ast.expr, str]]:
        """The text for an outer name with its attributes, such as `terms.cap`.

        `own` are the function's other names, which would hide one of the file's.
        """
        word = ast.unparse(use[0])
        try:
            part, value = use[0], source.outer_value(word)
        except KeyError:
            if not hasattr(builtins, word):
                raise source.refusal(use[0], f"`{word}` is not defined", "define it") from None
            return
        for outer in use[1:]:
            if value is math or type(value) in (list, tuple, str):
                break
            if not isinstance(outer, ast.Attribute) or not hasattr(value, outer.attr):
                problem = f"`{ast.unparse(outer)}` is not defined"
                raise source.refusal(outer, problem, "define it")
            part, value, word = outer, getattr(value, outer.attr), outer.attr
        yield part, self._bind(source, part, word, value, own)

    def _bind(self, source: Source, use: ast.expr, word: str, value: Any, own: set[str]) -> str:
        """The file's name for a value, like `word`. The value is defined at its first use."""
        known = str(getattr(value, "__name__", word))
        key: object
        if isinstance(value, FunctionType):
            # A helper is no payoff, and must not hide a built-in product from `kind`.
            key, word, statement = value, f"_{word}", ""
        elif _is_from(builtins, known, value) and known not in own:
            return known
        elif value is math:
            key = statement = "import math as {}"
        elif _is_from(math, known, value):
            key = statement = f"from math import {known} as {{}}"
        else:
            statement = "{} = " + _literal(source, use, value)
            key = word, statement

        name = self._names.get(key)
        if name is None or name in own:
            name = word
            while name in self._taken:
                name += "_"
            self._names[key] = name
            self._taken.add(name)
            at = use.lineno, source.column(use.lineno, use.col_offset)
            if statement:
                self._pieces.append(_Piece(statement.replace("{}", name, 1) + "\n", source, *at))
            else:
                self._waiting.append((Source(value, source.place(*at)), name))
        return name


def _is_from(module: ModuleType, name: str, value: object) -> bool:
    """Whether a value is the very object that a module has under a name."""
    return hasattr(module, name) and getattr(module, name) is value


def _end(source: Source, node: ast.expr | ast.stmt) -> tuple[int, int]:
    """The line and the character after a node."""
    line = node.end_lineno or node.lineno
    return line, source.column(line, node.end_col_offset or 0)


def _uses(nodes: Sequence[ast.AST], names: set[str]) -> Iterator[list[ast.expr]]:
    """Each use of one of some names, followed by the attributes that are taken of it."""
    for node in nodes:
        chain = [node]
        while isinstance(chain[0], ast.Attribute):
            chain.insert(0, chain[0].value)
        if isinstance(chain[0], ast.Name):
            if chain[0].id in names:
                yield [part for part in chain if isinstance(part, ast.expr)]
        # The compiler reads no annotation, and no message of an exception.
        elif isinstance(node, ast.AnnAssign):
            yield from _uses([node.target, node.value] if node.value else [], names)
        elif isinstance(node, ast.Assert):
            yield from _uses([node.test], names)
        elif not isinstance(node, (ast.Raise, ast.JoinedStr)):
            yield from _uses(list(ast.iter_child_nodes(node)), names)


def _literal(source: Source, use: ast.expr, value: Any) -> str:
    """A constant as Python text that gives the same bits."""
    if isinstance(value, (list, tuple)):
        items = ", ".join(_literal(source, use, item) for item in value)
        return f"[{items}]" if isinstance(value, list) else f"({items}{',' * (len(value) == 1)})"
    if isinstance(value, range):
        return repr(value)
    if isinstance(value, float) or is_a(value, "numpy", "floating"):
        return repr(float(value)).replace("inf", "1e999").replace("nan", "(1e999 - 1e999)")
    if isinstance(value, (int, str, type(None))) or is_a(value, "numpy", "integer", "bool_"):
        return repr(scalar(value))
    remedy = "use `math`, functions made with `def`, numbers, strings, lists and tuples"
    if is_a(value, "numpy", "ndarray") or is_a(value, "pandas", "Series"):
        # An array's `2 * x` is not a list's.
        remedy = "make it a list, with `.tolist()`"
    kind = "a module" if isinstance(value, ModuleType) else f"of type {type(value).__name__}"
    raise source.refusal(use, f"`{ast.unparse(use)}` is {kind}, which a payoff cannot use", remedy)
