# amaranth: UnusedElaboratable=no
"""The Verilog writer, against Amaranth's own simulator and back end, and against a linter."""

import operator
import random
import re

import pytest
from amaranth import Array, Cat, ClockDomain, Const, Instance, Module, Mux, Shape, Signal, signed
from amaranth.back import rtlil
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from circulant.hdl.configuration import Configuration
from circulant.hdl.verilog import export
from circulant.model import InputError, make_code
from circulant.tools.process import abc, run, yosys
from circulant.tools.simulators import find_simulator, verilator

SMALL = make_code([[[0], [0], [0], [0]], [[0], [1], [3], [5]]], 7, name="small")
OTHER = make_code([[[0], [1], [0]]], 5, name="other")
BINARY = [getattr(operator, name) for name in ("add", "sub", "mul", "and_", "or_", "xor", "floordiv", "mod")] + [
    getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")
]
UNARY = ["__invert__", "__neg__", "__abs__", "any", "all", "xor", "bool", "as_unsigned"]
NAMES = ["x", "x", "table", "u_part", "part", "unused", "n", "selector", "core", "9 é", "", "clk"]


class Tangle(wiring.Component):
    """Random logic with all that Amaranth's language has, awkward names, and parts like itself inside."""

    def __init__(self, seed, depth=1):
        self.rng = random.Random(seed)
        self.depth = depth
        super().__init__({"a": In(7), "b": In(signed(5)), "c": In(1), "o": Out(24)})

    def value(self, depth=3):
        rng = self.rng
        if depth == 0 or rng.random() < 0.15:
            if rng.random() < 0.15:
                return Const(rng.choice([0, 1, -1, 7, rng.randrange(-20, 200)]))
            return rng.choice(self.known)
        one, other = self.value(depth - 1), self.value(depth - 1)
        amount = other.as_unsigned()[:3]
        low = rng.randrange(len(one) + 1)
        # Amaranth 0.5's simulator selects stray bits beyond the end of a value such as ~x. An operator clears them.
        clean = one | 0
        result = rng.choice(
            [
                *[lambda: rng.choice(BINARY)(one, other)] * 5,
                *[lambda: getattr(one, rng.choice(UNARY))()] * 2,
                lambda: one << amount[:2],
                lambda: one >> amount,
                lambda: one[low : rng.randint(low, len(one))],
                lambda: Cat(one, other[:1].replicate(rng.randrange(4))),
                lambda: clean.bit_select(amount, rng.randrange(1, 9)),
                lambda: clean.word_select(amount, rng.randrange(1, 4)),
                lambda: Mux(self.value(1), one, other),
                lambda: Array([one, other, 3, self.value(0)])[Cat(amount, self.c, self.c)[:2]].as_value(),
            ]
        )()
        return result if len(result) < 14 else result[:13].as_signed()

    def statements(self, m, domain, target, depth=2):
        rng = self.rng
        for _ in range(rng.randint(1, 2)):
            kind = rng.randrange(5) if depth else rng.randrange(2)
            if kind == 0:
                m.d[domain] += target.eq(self.value())
            elif kind == 1:
                low = rng.randrange(len(target))
                part = rng.choice([target[low : rng.randint(low, len(target))], target.bit_select(self.a[:3], 2)])
                m.d[domain] += part.eq(self.value())
            elif kind == 2:
                with m.Switch(Cat(self.value(1), self.a)[:3]):
                    for _ in range(rng.randint(1, 5)):
                        patterns = [rng.randrange(8) for _ in range(rng.randrange(3))] + ["1-0"] * (rng.random() < 0.1)
                        with m.Case(*patterns):
                            self.statements(m, domain, target, 0)
                    if rng.random() < 0.5:
                        with m.Default():
                            self.statements(m, domain, target, depth - 1)
            else:
                with m.If(self.value(1).as_unsigned()):
                    self.statements(m, domain, target, depth - 1)
                if rng.random() < 0.5:
                    with m.Elif(self.value(1).as_unsigned()):
                        self.statements(m, domain, target, depth - 1)
                if rng.random() < 0.5:
                    with m.Else():
                        self.statements(m, domain, target, depth - 1)

    def memory(self, m):
        rng = self.rng
        depth = rng.choice([1, 4, 16])
        init = [rng.randrange(64) for _ in range(rng.choice([0, depth // 2, depth]))]
        m.submodules.memory = memory = Memory(shape=6, depth=depth, init=init)
        writers = [memory.write_port(granularity=rng.choice([None, 2])) for _ in range(rng.randrange(2))]
        for port in writers:
            m.d.comb += [port.addr.eq(self.value(1)), port.data.eq(self.value(1)), port.en.eq(self.value(1))]
        clocked = memory.read_port(transparent_for=rng.choice([[], writers]))
        at_once = memory.read_port(domain="comb")
        m.d.comb += [clocked.addr.eq(self.value(1)), at_once.addr.eq(self.value(1))]
        # A read register has no value at power-up, so it is hidden until it has read.
        has_read = Signal()
        if rng.random() < 0.5:
            m.d.comb += clocked.en.eq(self.value(1))
        m.d.sync += has_read.eq(has_read | clocked.en)
        self.known += [Mux(has_read, clocked.data, 0), at_once.data]

    def signal(self):
        shape = Shape(self.rng.randint(1, 9), self.rng.random() < 0.3)
        init = Const(self.rng.randrange(512), shape).value
        return Signal(
            shape, init=init, name=self.rng.choice(NAMES).replace(" ", "_"), reset_less=self.rng.random() < 0.3
        )

    def elaborate(self, platform):
        m = Module()
        registers = [self.signal() for _ in range(3)]
        self.known = [self.a, self.b, self.c, *registers]
        self.memory(m)
        for name in ("part", "x")[: 2 * self.depth]:
            m.submodules[name] = part = Tangle(self.rng.random(), self.depth - 1)
            m.d.comb += [port.eq(self.value(1)) for port in (part.a, part.b, part.c)]
            self.known += [part.o[:9], part.o[14:]]
        for _ in range(3):
            self.statements(m, "comb", wire := self.signal())
            self.known.append(wire)
        for register in registers:
            self.statements(m, "sync", register)
        mixed = Const(0, 24)
        for number, value in enumerate(self.known[3:]):
            mixed ^= Cat(value, Const(0, 24))[:24].rotate_left(5 * number)
        m.d.comb += self.o.eq(mixed)
        return m


def amaranth_outputs(design, stimuli):
    m = Module()
    m.domains.sync = domain = ClockDomain()
    m.submodules.design = design
    outputs = []

    async def drive(context):
        for word in stimuli:
            context.set(Cat(design.a, design.b, design.c, domain.rst), word)
            outputs.append(context.get(design.o))
            await context.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(drive)
    simulator.run()
    return outputs


def icarus_outputs(verilog, stimuli, folder):
    steps = "".join(f'in = {word}; #1 $display("%0d", o); clk = 1; #1 clk = 0;\n' for word in stimuli)
    (folder / "bench.v").write_text(
        f"""module bench; reg clk = 0; reg [13:0] in; wire [23:0] o;
        core core(.clk(clk), .rst(in[13]), .a(in[6:0]), .b(in[11:7]), .c(in[12]), .o(o));
        initial begin {steps} end endmodule"""
    )
    (folder / "core.v").write_text(verilog.text)
    run([find_simulator("icarus") and "iverilog", "-g2005", "-o", "bench", "core.v", "bench.v"], folder, "Icarus")
    return run(["vvp", "bench"], folder, "Icarus").split()


def lint(verilog, folder):
    (folder / f"{verilog.top}.v").write_text(verilog.text)
    report = verilator(["--lint-only", "-Wall", "-Wno-fatal", "--language", "1364-2005", f"{verilog.top}.v"], folder)
    return re.findall(r"^%.*", report, re.MULTILINE)


QUICK = (*range(8), 57)  # the last has a register that only ever holds


@pytest.mark.parametrize("seed", [pytest.param(n, marks=() if n in QUICK else pytest.mark.sweep) for n in range(200)])
def test_random_logic_does_what_amaranth_simulates(seed, tmp_path):
    rng = random.Random(seed)
    stimuli = [rng.getrandbits(13) | (rng.random() < 0.05) << 13 for _ in range(100)]
    verilog = export(Tangle(seed), "core")
    assert icarus_outputs(verilog, stimuli, tmp_path) == list(map(str, amaranth_outputs(Tangle(seed), stimuli)))
    # Random logic can truly compare with something like x - x. That is a finding about it, not about its Verilog.
    warnings = [line for line in lint(verilog, tmp_path) if "Comparison is constant" not in line]
    assert warnings == []


class Reversed(wiring.Component):
    i: In(40_000)
    o: Out(40_000)

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.o.eq(self.i[::-1])
        return m


def test_tens_of_thousands_of_single_wires_side_by_side_pass_the_linter(tmp_path):
    """As the parity bits of a long DVB frame are. In one pair of braces, they crash Verilator."""
    assert lint(export(Reversed(), "core"), tmp_path) == []


CORES = {
    "parallel": Configuration(SMALL, width=None),
    "shift": Configuration(SMALL, width=3, architecture="shift"),
    "memory": Configuration([SMALL, OTHER], width=3, architecture="memory"),
    "decoder": Configuration(SMALL, core="decoder", width=2),
    "axi": Configuration(SMALL, width=16, interface="axi", id_bits=2),
}


@pytest.mark.parametrize("kind", CORES)
def test_a_core_passes_the_linter_with_one_waiver(kind, tmp_path):
    verilog = export(CORES[kind].create(), "core")
    assert lint(verilog, tmp_path) == []
    assert re.findall(r"lint_off (\w+)", verilog.text) == ["DECLFILENAME"]
    assert not re.search(r"\b_\d+_\b|\\|always @\*|\.py", verilog.text)


@pytest.mark.parametrize("kind", ["parallel", "shift"])
def test_a_core_is_equivalent_to_what_amaranths_back_end_writes(kind, tmp_path):
    (tmp_path / "ours.v").write_text(export(CORES[kind].create(), "ours").text)
    (tmp_path / "theirs.il").write_text(rtlil.convert(CORES[kind].create(), name="theirs"))
    script = """read_verilog ours.v; read_rtlil theirs.il; setattr -mod -unset keep_hierarchy -unset top; proc; flatten
        memory; setundef -zero -undriven -init; miter -equiv -flatten theirs ours miter; hierarchy -top miter
        opt_clean; dffunmap; techmap; aigmap; opt_clean; delete t:$scopeinfo; write_aiger -zinit miter.aig"""
    yosys(script, tmp_path)
    assert "Networks are equivalent" in abc("read miter.aig; strash; dprove", tmp_path, 600)


def test_cores_compile_together_in_either_order_with_a_bench_that_has_a_timescale(tmp_path):
    for name in ("one", "other"):
        text = export(CORES["shift"].create(), name).text
        assert all(module.startswith(name) for module in re.findall(r"^module (\S+)\(", text, re.MULTILINE))
        (tmp_path / f"{name}.v").write_text(text)
    (tmp_path / "bench.v").write_text("`timescale 1ns / 1ps\nmodule bench; endmodule\n")
    for files in (["one.v", "other.v", "bench.v"], ["bench.v", "other.v", "one.v"]):
        assert "%" not in verilator(["--lint-only", "-Wno-MULTITOP", *files], tmp_path)


class Streams(wiring.Component):
    interface = "axi"

    def __init__(self):
        members = {"error": Out(1)}
        for signal in ("tready", "tvalid", "tdata"):
            for prefix in ("m_axis", "s_axis_harq", "s_axis"):
                members[f"{prefix}_{signal}"] = (In if (prefix[0] == "s") != (signal == "tready") else Out)(1)
        super().__init__(members)

    def elaborate(self, platform):
        m = Module()
        m.submodules.memory = memory = Memory(shape=1, depth=2, init=[], attrs={"no_rw_check": 1})
        m.d.comb += [self.error.eq(memory.read_port().data), memory.write_port().data.eq(self.s_axis_tdata)]
        m.d.sync += self.m_axis_tdata.eq(self.s_axis_tdata)
        return m


def test_the_top_module_comes_first_with_its_ports_in_groups():
    verilog = export(Streams(), "streams", ["What it is", "", "a name\nmodule é"])
    assert verilog.text.startswith("// What it is\n//\n// a name?module ?\n")
    top = verilog.text[: verilog.text.index("endmodule")]
    streams = [
        f"{prefix}_t{signal}" for prefix in ("s_axis_harq", "s_axis", "m_axis") for signal in ("data", "valid", "ready")
    ]
    assert re.findall(r"put +wire +(\w+)", top) == ["aclk", "aresetn", *streams, "error"]
    assert (verilog.clock, verilog.reset) == ("aclk", "aresetn")
    assert ".rst(~aresetn)" in top
    assert "ASSOCIATED_BUSIF s_axis_harq:s_axis:m_axis, ASSOCIATED_RESET aresetn" in top
    assert re.search(r'axis:1.0 s_axis_harq TREADY" \*\)\n  output wire s_axis_harq_tready', top)
    assert 'ramstyle = "no_rw_check"' in verilog.text


class Outsider(wiring.Component):
    """An instance of a module from elsewhere, and a domain with a falling edge and an asynchronous reset."""

    clock: In(1)
    clear: In(1)
    o: Out(4)

    def elaborate(self, platform):
        m = Module()
        m.domains.late = late = ClockDomain(clk_edge="neg", async_reset=True)
        count = Signal(4, init=5)
        m.d.comb += [late.clk.eq(self.clock), late.rst.eq(self.clear)]
        m.d.late += count.eq(count + 1)
        m.submodules.adder = Instance("adder", p_STEP=-2, i_a=count, o_y=self.o)
        return m


def test_instances_and_other_clock_domains(tmp_path):
    bench = """module adder #(parameter STEP = 0) (input [3:0] a, output [3:0] y); assign y = a + STEP; endmodule
        module bench; reg clock, clear = 0; wire [3:0] o; core core(.clock(clock), .clear(clear), .o(o));
        initial begin clock = 1; #1 $write("%0d ", o); clock = 0; #1 $write("%0d ", o); clock = 1; #1 $write("%0d ", o);
        clear = 1; #1 $write("%0d", o); end endmodule"""
    (tmp_path / "all.v").write_text(export(Outsider(), "core").text + bench)
    run(["iverilog", "-g2005", "-o", "bench", "all.v"], tmp_path, "Icarus")
    assert run(["vvp", "bench"], tmp_path, "Icarus").split() == ["3", "4", "4", "3"]


@pytest.mark.parametrize("name", ["", "1x", "a b", "../x", "a;shell", "a\n", "é", "module", "logic", "clk", "x" * 101])
def test_a_name_must_be_a_plain_word(name):
    with pytest.raises(InputError, match="cannot name a core"):
        export(Tangle(0, 0), name)


def test_a_core_too_wide_for_amaranth_is_refused():
    with pytest.raises(InputError, match="choose a smaller --width"):
        export(Configuration(SMALL, width=65535).create(), "wide")


def test_gathering_scattered_bits_counts_as_operations():
    class Inverter(wiring.Component):
        def __init__(self, order):
            self.order = order
            super().__init__({"i": wiring.In(64), "o": wiring.Out(64)})

        def elaborate(self, platform):
            m = Module()
            m.d.comb += self.o.eq(~self.i[self.order])
            return m

    straight, reversed_ = (export(Inverter(slice(None, None, step)), "core").operations for step in (1, -1))
    assert reversed_ - straight == 63
