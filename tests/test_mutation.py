"""Single faults in netlists: `verify` must catch each, unless no input can tell it from the original."""

import random
import re
from collections import Counter

import numpy as np
import pytest

from circulant.hdl.configuration import Configuration
from circulant.hdl.verilog import export
from circulant.model import CheckError, Component, make_code
from circulant.sim.ber.rtl import RtlDecoder
from circulant.sim.proof.encoder import prove_verilog
from circulant.sim.verification import references, simulate
from circulant.tools.process import ToolError, abc, scratch, yosys
from circulant.tools.verilog import Verilog

LDPC = make_code([[[0], [1], [3], [0]], [[2], [0], [0, 1], [4]]], 5)
GLDPC = make_code([[[0], [1], [0]], [[0], [0], [0]]], 2, components=[None, Component(("110",))])
SMALL = {"width": 2, "parallelism": 1, "iterations": 2, "llr_bits": 3, "message_bits": 3}
CORES = {
    "parallel": (Configuration([LDPC], width=None), 20),
    "shift": (Configuration([LDPC], width=3, architecture="shift"), 25),
    "memory": (Configuration([LDPC, GLDPC], width=3, architecture="memory"), 25),
    "decoder": (Configuration([GLDPC], core="decoder", **SMALL), 40),
}
MANY_FRAMES = 1000
PROOF_SECONDS = 60
RANDOM_RUNS = 1024
RANDOM_CLOCKS = 20_000


def mutants(verilog, count):
    """The flat netlist, then copies in which one pin of one cell is stuck or inverted, each with its fault.

    Undefined bits become 0 first, as synthesis settles them: a simulator would skip a faulty write to address X.
    """
    with scratch() as folder:
        (folder / "core.v").write_text(verilog.text)
        script = """read_verilog core.v; setattr -mod -unset keep_hierarchy; proc; flatten -noscopeinfo
            hierarchy -top core; opt_clean -purge; memory_collect; setundef -zero; write_rtlil flat.il
            mutate -list 2000 -o list t:$mem* %n"""
        yosys(script, folder)
        listed = re.findall(r"^mutate -mode (?:inv|const.) .*? -portbit \d+", (folder / "list").read_text(), re.M)
        faults = ["", *random.Random(0).sample(sorted({fault for fault in listed if "-port CLK" not in fault}), count)]
        steps = (f"design -reset; read_rtlil flat.il\n{f}\nwrite_verilog -noattr {i}.v\n" for i, f in enumerate(faults))
        yosys("".join(steps), folder)
        return [(fault, Verilog("core", (folder / f"{i}.v").read_text())) for i, fault in enumerate(faults)]


def write_miter(core, original, mutant, folder):
    """`miter.aig`: the two side by side from power-up. Its output is high where their handshakes or beats differ."""
    widths = {"clk": 1, "rst": 1} | {name: len(getattr(core, name)) for name in core.signature.members}
    outputs = [name for name in widths if re.fullmatch("m_axis_t(?!ready).*|s_axis_tready|framing_error", name)]
    inputs = [name for name in widths if name not in outputs]
    ports = [f"input [{widths[name] - 1}:0] {name}" for name in inputs if name != "rst"]
    # Among random inputs, a reset in every other clock would let no frame through.
    text = f"module miter({', '.join(ports)}, input [7:0] dice, output differ);\nwire rst = &dice;\n"
    for side in "ab":
        text += "".join(f"wire [{widths[name] - 1}:0] {side}_{name};\n" for name in outputs)
        pins = [f".{name}({name})" for name in inputs] + [f".{name}({side}_{name})" for name in outputs]
        text += f"{side} {side}({', '.join(pins)});\n"
    gate = dict.fromkeys(("m_axis_tdata", "m_axis_tlast", "m_axis_tuser"), " && a_m_axis_tvalid")
    text += f"assign differ = {' || '.join(f'a_{n} != b_{n}{gate.get(n, str())}' for n in outputs)};\nendmodule\n"
    for side, verilog in zip("ab", (original, mutant), strict=True):
        text += verilog.text.replace("module core(", f"module {side}(")
    (folder / "miter.v").write_text(text)
    script = """read_verilog miter.v; hierarchy -top miter; proc; flatten -noscopeinfo; opt_clean; memory_collect
        memory_map; setundef -zero -undriven -init; opt_clean; techmap; aigmap; opt_clean
        write_aiger -zinit miter.aig"""
    yosys(script, folder)


def differ_in_random_runs(core, original, mutant):
    """Whether ABC's simulator tells the two apart, with random data, stalls, `tlast`, codes and resets."""
    with scratch() as folder:
        write_miter(core, original, mutant, folder)
        log = abc(f"read miter.aig; strash; sim3 -W {RANDOM_RUNS // 64} -F 100 -R {RANDOM_CLOCKS // 100}", folder)
    assert "asserted" in log or "did not assert" in log, log
    return "asserted" in log


def compare(core, original, mutant):
    """What ABC can prove of the two, for all inputs and resets: "equivalent", "different" or "undecided"."""
    with scratch() as folder:
        write_miter(core, original, mutant, folder)
        log = abc("read miter.aig; strash; lcorr; dc2; scorr; dc2; print_stats; write rest.aig", folder)
        if re.search(r"lat = +0\b", log):  # no register is left
            return "equivalent" if "UNSATISFIABLE" in abc("read rest.aig; iprove", folder) else "different"
        log = abc(f"read rest.aig; pdr -t -T {PROOF_SECONDS}", folder)
    if "Property proved" in log:
        return "equivalent"
    return "undecided" if "UNDECIDED" in log else "different"


def decodes_every_frame(configuration, verilog):
    """Whether a decoder gives the model's message, status and iteration count for each of its 2^18 input frames."""
    decoder, half = configuration.decoder, 1 << configuration.llr_bits - 1
    frames = np.indices([2 * half] * decoder.code.n, np.int16).reshape(decoder.code.n, -1).T - half
    core = RtlDecoder(decoder, configuration.width, configuration.parallelism)
    core._verilog = verilog
    got, wanted = core.decode_quantized(frames), decoder.decode_quantized(frames)
    return all(np.array_equal(getattr(got, key), getattr(wanted, key)) for key in ("messages", "valid", "iterations"))


def verdict(configuration, core, verilog):
    """Which check of `verify` fails, if any. The proof goes first, as it is the quicker."""
    models = references(configuration)
    checks = {
        "simulation": lambda: simulate(verilog, core, models),
        "long simulation": lambda: simulate(verilog, core, models, frames=MANY_FRAMES),
    }
    if configuration.core == "encoder":
        checks = {"proof": lambda: prove_verilog(verilog, core, configuration.encoders)} | checks
    for name, check in checks.items():
        try:
            check()
        except ToolError:  # a tool that breaks has caught nothing
            raise
        except CheckError:
            return name
    return None


def excuse(configuration, core, original, mutant):
    """Why it is right that `verify` passes a faulty netlist, or None if it should have failed."""
    if differ_in_random_runs(core, original, mutant):
        return None
    comparison = compare(core, original, mutant)
    if comparison != "undecided":
        return "equivalent" if comparison == "equivalent" else None
    if configuration.core == "decoder" and not decodes_every_frame(configuration, mutant):
        return None
    return "no difference found"


@pytest.mark.sweep
@pytest.mark.parametrize("name", CORES)
def test_every_single_fault_is_caught_or_harmless(name):
    configuration, count = CORES[name]
    core = configuration.create()
    (_, original), *faulty = mutants(export(core, "core"), count)
    assert verdict(configuration, core, original) is None
    outcomes = {
        fault: verdict(configuration, core, mutant) or excuse(configuration, core, original, mutant)
        for fault, mutant in faulty
    }
    print(name, dict(Counter(outcomes.values())))
    assert [fault for fault, outcome in outcomes.items() if not outcome] == []


@pytest.mark.sweep
def test_the_check_of_every_frame_tells_a_fault_from_none():
    configuration = CORES["decoder"][0]
    assert decodes_every_frame(configuration, export(configuration.create(), "core"))
    other = Configuration([GLDPC], core="decoder", **SMALL, scale=0.5)
    assert not decodes_every_frame(configuration, export(other.create(), "core"))


def test_a_queue_that_keeps_a_word_through_reset_is_caught():
    """The word is there only while the output stalls, and shows only in the next frame."""
    configuration = CORES["decoder"][0]
    core = configuration.create()
    head, queue, rest = export(core, "core").text.partition("module core__word_queue(")
    faulty = rest.replace("if (rst) o_valid <=", "if (1'b0) o_valid <=", 1)
    assert faulty != rest
    with pytest.raises(CheckError, match="after reset"):
        simulate(Verilog("core", head + queue + faulty), core, references(configuration))


def test_the_comparisons_tell_a_fault_from_none():
    core = CORES["parallel"][0].create()
    (_, original), (_, mutant) = mutants(export(core, "core"), 1)
    assert compare(core, original, original) == "equivalent"
    assert compare(core, original, mutant) == "different"
    assert not differ_in_random_runs(core, original, original)
    assert differ_in_random_runs(core, original, mutant)
