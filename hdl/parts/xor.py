"""A network of XOR gates in hardware."""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import groupby
from operator import xor

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.schedule.network import Network
from ..verilog import WIDEST

_MOST_PARTS = 256  # of one Cat: Amaranth's simulator compiles it to a chain, which can overflow the stack

Wire = tuple[Value, int] | None
"""One bit of a value, or the constant 0."""


def _alignment(numbered: tuple[int, Wire]) -> tuple[int, int] | None:
    """A key that is equal for wires in a row that are also bits in a row of one value."""
    place, wire = numbered
    if wire is None:
        return None
    value, bit = wire
    return id(value), bit - place


def gather(wires: Iterable[Wire]) -> Value:
    """The wires as one value. Neighbours become slices, which every tool handles far faster than single bits."""
    parts: list[Value] = []
    for _, numbered in groupby(enumerate(wires), _alignment):
        neighbours = [wire for _, wire in numbered]
        if neighbours[0] is None:
            parts.append(Const(0, len(neighbours)))
        else:
            value, bit = neighbours[0]
            parts.append(value[bit : bit + len(neighbours)])
    while len(parts) > _MOST_PARTS:
        parts = [Cat(parts[start : start + _MOST_PARTS]) for start in range(0, len(parts), _MOST_PARTS)]
    return Cat(parts)


class XorGates(wiring.Component):
    """`count` gates of `size` inputs. Synthesis must keep the module: left to itself, ABC maps XOR trees poorly.

    Ports:
        i: one operand of each gate, for each of their inputs.
        o: the sums, in the same clock.
    """

    keep_hierarchy = True

    def __init__(self, size: int, count: int) -> None:
        super().__init__({"i": In(count).array(size), "o": Out(count)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.o.eq(reduce(xor, self.i))
        return m


def _vectors(name: str, nodes: Sequence[int]) -> Iterator[tuple[str, Sequence[int]]]:
    """The nodes in runs that each fit one signal, with a name for it. Only a very long frame needs more than one."""
    for start in range(0, len(nodes), WIDEST):
        yield f"{name}_from_{start}" if start else name, nodes[start : start + WIDEST]


def lower(m: Module, name: str, network: Network, inputs: Iterable[Wire], loads: Sequence[Value] = ()) -> list[Wire]:
    """Add the gates of a network to `m`, and its rows of registers, with `loads` as enables. Returns the outputs."""
    wires = dict(enumerate(inputs))
    shallow = max(network.levels, default=0) < 2  # one level has no tree to spoil, and may merge with its neighbours
    stage = 0
    gates = dict(enumerate(network.gates, network.inputs))
    for (level, size), group in groupby(gates, lambda node: (network.levels[node], len(gates[node]))):
        alike = list(group)
        if network.stage(alike[0]) > stage:
            for label, held in _vectors(f"{name}_stage{stage}", network.registers[stage]):
                register = Signal(len(held), name=label, reset_less=True)
                with m.If(loads[stage] if loads else 1):
                    m.d.sync += register.eq(gather(wires[node] for node in held))
                wires |= {node: (register, bit) for bit, node in enumerate(held)}
            stage += 1
        for label, nodes in _vectors(f"{name}_xor{size}" if shallow else f"{name}_level{level}_xor{size}", alike):
            operands = [gather(wires[gates[node][i]] for node in nodes) for i in range(size)]
            if shallow:
                result = Signal(len(nodes), name=label)
                m.d.comb += result.eq(reduce(xor, operands))
            else:
                m.submodules[label] = cell = XorGates(size, len(nodes))
                m.d.comb += [port.eq(operand) for port, operand in zip(cell.i, operands, strict=True)]
                result = cell.o
            wires |= {node: (result, bit) for bit, node in enumerate(nodes)}
    return [None if node is None else wires[node] for node in network.outputs]
