"""From an Amaranth component to self-contained Verilog-2005 that can be read and that passes a linter.

Amaranth's own back end goes through Yosys, which numbers every intermediate value, repeats equal modules, shuffles the
ports and trims operands. So the text is written here, from Amaranth's netlist, in these steps:

    elaboration   the component, as a graph of nodes (graph.py)
    pruning       drops the logic that no output depends on
    hierarchy     finds the ports of each module
    modules       writes each module, with the help of expressions.py, memories.py and names.py
    top           writes the commented top module

The tests compare the result with that of Amaranth's back end and simulator.
"""

from collections.abc import Sequence

from amaranth.lib import wiring

from ...model.errors import InputError
from ...tools.verilog import Verilog, check_name
from .elaboration import elaborate
from .graph import WIDEST
from .modules import write_modules
from .names import KEYWORDS
from .ports import top_ports
from .pruning import prune
from .top import write_file

__all__ = ["WIDEST", "Verilog", "export"]


def export(component: wiring.Component, top: str, header: Sequence[str] = ()) -> Verilog:
    """The Verilog of a component, with its signature as ports, and `clk` and `rst`.

    The name of every module starts with `top`. `header` holds the lines of the comment that opens the file.

    A component whose attribute `interface` is "axi" gets `aclk` and the active-low `aresetn`, and the attributes by
    which Vivado finds its buses. An elaboratable with the attribute `keep_hierarchy = True` becomes a module that
    synthesis does not merge with its surroundings. `Print` and `Assert` are no hardware, and are left out.
    """
    check_name(top)
    try:
        circuit = elaborate(component)
    except OverflowError:
        raise InputError(f"{top} needs a signal of more than {WIDEST:,} bits; choose a smaller --width") from None
    ports = top_ports(component, [name for name in circuit.inputs if name not in circuit.members])
    if top in KEYWORDS or any(port.name == top for port in ports):
        raise InputError(f"{top!r} cannot name a core: it is a Verilog keyword or the name of a port")
    prune(circuit)
    modules = write_modules(circuit, top)
    operations = sum(node.operations for node in circuit.nodes.values())
    return Verilog(top, write_file(top, header, ports, modules), operations)
