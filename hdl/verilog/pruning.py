"""Dropping what has no effect. Synthesis would do so too, but a reader and a linter would first stumble on it."""

from collections.abc import Callable, Iterable, Mapping
from operator import add, eq, ge, gt, invert, le, lt, mul, ne, xor

from .graph import (
    WIDEST,
    Bits,
    Circuit,
    Foreign,
    Lookup,
    Node,
    Operation,
    Register,
    constant_bits,
    constant_value,
    is_constant,
)

_ARITHMETIC: dict[str, Callable[..., int]] = {
    "~": invert,
    "b": bool,
    "r|": bool,
    "^": xor,
    "+": add,
    "-": lambda *values: values[0] - values[1] if len(values) > 1 else -values[0],
    "*": mul,
    "==": eq,
    "!=": ne,
}
_ORDERS = {"<": lt, "<=": le, ">": gt, ">=": ge}


def prune(circuit: Circuit) -> None:
    # What is settled can settle more, so this goes on until nothing changes.
    while settled := {node: bits for node in circuit.nodes.values() if (bits := _settled(node))}:
        aliases: dict[int, int] = {}
        for node, bits in settled.items():
            del circuit.nodes[node.index]
            aliases.update(zip(node.bits, bits, strict=True))
        circuit.replace(aliases)

    choices = {node.bits: node for node in circuit.nodes.values() if _is_choice(node)}
    for node in circuit.nodes.values():
        # No statement is written for a register that only holds, so nothing would read the conditions before it.
        if isinstance(node, Register) and _always_gives(node.operands[0], node.bits, choices):
            node.operands[0] = node.bits

    widths = _needed_widths(circuit)
    circuit.nodes = {index: node for index, node in circuit.nodes.items() if index in widths}
    for node in circuit.nodes.values():
        if node.narrowable:
            node.width = widths[node.index]
            for position in node.narrowable:
                node.operands[position] = node.operands[position][: node.width]


def _is_choice(node: Node) -> bool:
    return isinstance(node, Operation) and node.operator == "m"


def _always_gives(bits: Bits, wanted: Bits, choices: Mapping[Bits, Node]) -> bool:
    """Whether every way through the choices that give `bits` ends at `wanted`."""
    waiting = [bits]
    while waiting:
        value = waiting.pop()
        if value in choices:
            waiting += choices[value].operands[1:]
        elif value != wanted:
            return False
    return True


def _settled(node: Node) -> Bits | None:
    """The result of a node, if its constants decide it: a choice on a constant, say, or the comparison x >= 0."""
    if not isinstance(node, Operation):
        return None
    if node.operator == "m":
        (condition,), chosen, other = node.operands
        return {0: other, 1: chosen}.get(condition)
    if node.operator in _ARITHMETIC and all(map(is_constant, node.operands)):
        values = (constant_value(bits) for bits in node.operands)
        return constant_bits(_ARITHMETIC[node.operator](*values), node.width)
    if node.operator in ("&", "|", "^"):
        return _masked(node.operator, *node.operands) or _masked(node.operator, *reversed(node.operands))
    if node.operator[0] in "us" and node.operator[1:] in _ORDERS:
        compare = _ORDERS[node.operator[1:]]
        left, right = (_extremes(bits, signed=node.operator[0] == "s") for bits in node.operands)
        results = {int(compare(one, other)) for one in left for other in right}
        return tuple(results) if len(results) == 1 else None
    return None


def _masked(operator: str, value: Bits, mask: Bits) -> Bits | None:
    """A bitwise operation with a constant `mask` is mere wiring, unless it inverts a bit."""
    if not is_constant(mask) or (operator == "^" and any(mask)):
        return None
    neutral = int(operator == "&")
    return tuple(net if bit == neutral else bit for net, bit in zip(value, mask, strict=True))


def _extremes(bits: Bits, *, signed: bool) -> tuple[int, int]:
    """The least and the greatest value that agree with the constant bits."""
    weights = [1 << position for position in range(len(bits))]
    if signed:
        weights[-1] = -weights[-1]
    known = sum(weight for weight, net in zip(weights, bits, strict=True) if net == 1)
    free = [weight for weight, net in zip(weights, bits, strict=True) if net > 1]
    return known + sum(min(weight, 0) for weight in free), known + sum(max(weight, 0) for weight in free)


def _needed_widths(circuit: Circuit) -> dict[int, int]:
    """For each node that an output depends on, the bits up to the highest one that is read."""
    widths: dict[int, int] = {}
    waiting: list[Bits] = list(circuit.outputs.values())

    def need(node: Node, width: int) -> None:
        if node.index not in widths:
            widths[node.index] = 0
            waiting.extend(bits for position, bits in enumerate(node.operands) if position not in node.narrowable)
            if isinstance(node, Lookup):
                need(circuit.nodes[node.storage], 0)
        if width > widths[node.index]:
            waiting.extend(node.operands[position][widths[node.index] : width] for position in node.narrowable)
            widths[node.index] = width

    for node in circuit.nodes.values():
        if isinstance(node, Foreign):  # it may act in ways that are not seen here
            need(node, node.width)
    while waiting:
        for index, bit in _highest_bits(waiting.pop()).items():
            if index:
                need(circuit.nodes[index], bit + 1)
    return widths


def _highest_bits(nets: Iterable[int]) -> dict[int, int]:
    return {net // WIDEST: net % WIDEST for net in sorted(nets)}
