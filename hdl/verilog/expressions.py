"""Verilog expressions.

Verilog widens an expression to fit its surroundings, and makes it unsigned if anything near it is. Two rules keep that
from changing a value: every operand is written at the very width that its operator works in, and every expression is
unsigned as a whole.
"""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from amaranth.hdl import Const

from .graph import Bits, constant_value

_LINE = 120
_LONGEST_NUMBER = 256  # bits: a number cannot be broken over lines
_MOST_PIECES = 256  # between one pair of braces: parsers make a chain of them, and a long one overflows their stack
_PRIMARY = "primary"
_REDUCTIONS = {"b": "|", "r|": "|", "r&": "&", "r^": "^"}


@dataclass(frozen=True)
class Expression:
    """Text, its outermost `operator`, and how deep its operators nest. A `? :` also keeps its three `parts`."""

    text: str
    operator: str = _PRIMARY
    depth: int = 0
    parts: tuple[Expression, ...] = ()

    def enclosed(self, *bare: str) -> str:
        """The text as an operand: in brackets, unless it is a primary or its operator is one of `bare`."""
        return self.text if self.operator in (_PRIMARY, *bare) else f"({self.text})"


def number(value: int, width: int) -> str:
    if width == 1:
        return f"1'b{value}"
    if value < 10 or width <= 16:
        return f"{width}'d{value}"
    if value.bit_length() <= _LONGEST_NUMBER:
        return f"{width}'h{value:x}"
    starts = reversed(range(0, width, _LONGEST_NUMBER))
    pieces = (number((value >> low) % (1 << _LONGEST_NUMBER), min(_LONGEST_NUMBER, width - low)) for low in starts)
    return "{" + ", ".join(pieces) + "}"


def constant(bits: Bits) -> Expression:
    return Expression(number(constant_value(bits), len(bits)))


def concatenation(pieces: Sequence[Expression]) -> Expression:
    """The pieces side by side, the first in the lowest bits."""
    if len(pieces) == 1:
        return pieces[0]
    if len(pieces) > _MOST_PIECES:
        starts = range(0, len(pieces), _MOST_PIECES)
        return concatenation([concatenation(pieces[start : start + _MOST_PIECES]) for start in starts])
    text = ", ".join(piece.text for piece in reversed(pieces))
    return Expression(f"{{{text}}}", depth=max(piece.depth for piece in pieces))


def operation(operator: str, operands: Sequence[Expression]) -> Expression:
    """An operator of Amaranth's netlist, where a leading u or s says how the operands are read."""
    depth = 1 + max(operand.depth for operand in operands)
    if operator == "m":
        condition, chosen, other = operands
        text = f"{condition.enclosed('~')} ? {chosen.enclosed('~')} : {other.enclosed('~', 'm')}"
        return Expression(text, "m", depth, tuple(operands))
    if len(operands) == 1:
        text = _REDUCTIONS.get(operator, operator) + operands[0].enclosed()
        return Expression(text, "~" if operator == "~" else "unary", depth)

    left, right = operands
    symbol = operator.lstrip("us").replace("//", "/")
    if operator == "s>>":
        return Expression(f"$unsigned($signed({left.text}) >>> {right.enclosed()})", depth=depth)
    if operator in ("s//", "s%"):
        return Expression(f"$unsigned($signed({left.text}) {symbol} $signed({right.text}))", depth=depth)
    if operator.startswith("s"):
        return Expression(f"$signed({left.text}) {symbol} $signed({right.text})", operator, depth)
    chain = [operator] if operator in ("&", "|", "^", "+") else []
    return Expression(f"{left.enclosed('~', *chain)} {symbol} {right.enclosed('~')}", operator, depth)


def update(register: str, value: Expression) -> list[str]:
    """The lines that give a register its next value: `if` for each `? :`, and nothing where it keeps its value."""
    if not value.parts:
        return [] if value.text == register else [f"{register} <= {value.text};"]
    condition, chosen, other = value.parts
    first = update(register, chosen)
    second = update(register, other)
    if not first:
        return _guarded(f"if (!{condition.enclosed()})", second) if second else []
    lines = _guarded(f"if ({condition.text})", first)
    if not second:
        return lines
    if lines[-1] == "end":
        return [*lines[:-1], f"end else {second[0]}", *second[1:]]
    return [*lines, f"else {second[0]}", *second[1:]]


def _guarded(guard: str, body: list[str]) -> list[str]:
    if len(body) == 1 and not body[0].startswith("if "):
        return [f"{guard} {body[0]}"]
    return [f"{guard} begin", *indented(body), "end"]


def indented(lines: Sequence[str]) -> list[str]:
    return [f"  {line}" if line else "" for line in lines]


def wrapped(line: str) -> str:
    """A long line, broken at its spaces. Comments and strings cannot be broken."""
    if len(line) <= _LINE or '"' in line or "//" in line:
        return line
    margin = " " * (len(line) - len(line.lstrip()) + 4)
    return textwrap.fill(line, _LINE, subsequent_indent=margin, break_long_words=False, break_on_hyphens=False)


def vector(width: int) -> str:
    """The range in a declaration, with its space."""
    return f"[{width - 1}:0] " if width > 1 else ""


def literal(value: Any) -> str:
    """The value of a parameter or an attribute."""
    if isinstance(value, str):
        return '"' + value.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'
    if isinstance(value, int) and value.bit_length() > 31:
        value = Const(value)
    if isinstance(value, Const):
        text = number(value.value % (1 << len(value)), len(value))
        return f"$signed({text})" if value.shape().signed else text
    return repr(value if isinstance(value, float) else int(value))


def attributes(values: Mapping[str, Any]) -> str:
    """The attributes before a declaration, with their space."""
    listed = ", ".join(f"{name} = {literal(value)}" for name, value in values.items())
    return f"(* {listed} *) " if listed else ""
