"""`verify` passes right cores, and fails every kind of wrong one."""

import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from oracle import awkward_code

from circulant.flow.generation import generate
from circulant.hdl.configuration import Configuration
from circulant.model import CheckError, InputError, load_code, make_code
from circulant.sim.testbench.judge import Fault, judge
from circulant.sim.testbench.reference import Result
from circulant.sim.testbench.scenes import write_scenes
from circulant.sim.verification import choose_simulator, record, references, verify
from circulant.tools.simulators import find_simulator

SMALL = make_code([[[0], [0], [0], [0]], [[0], [1], [3], [5]]], 7, name="small")  # 15 bits in, 28 out


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("verify") / "a folder"
    return folder, generate(Configuration(SMALL, width=6), folder)


@pytest.fixture(scope="module")
def recording(small):
    _, manifest = small
    models = references(manifest.configuration)
    scenes = write_scenes(manifest, models, 0, 8)
    traces = list(record(manifest.verilog, scenes, manifest, find_simulator(), 0))
    return {scene.title: (scene, trace, manifest, models) for scene, trace in zip(scenes, traces, strict=True)}


def test_the_scenes_do_what_they_are_for(recording):
    for scene, *rest in recording.values():
        assert judge(scene, *rest) == len(scene.packets) or scene.reset
    scene, trace, *_ = recording["random stalls"]
    assert any(sample.m_axis_tvalid > sample.m_axis_tready for sample in trace)
    assert any(sample.s_axis_tvalid > sample.s_axis_tready for sample in trace)
    assert any(sample.s_axis_tlast > sample.s_axis_tvalid for sample in trace)
    assert any(packet.beats[-1].data >> 3 for packet in scene.packets)  # junk in the padding
    assert {np.sign(len(packet.beats) - 3) for packet in recording["misplaced tlast"][0].packets} == {-1, 0, 1}
    scene, trace, *_ = recording["reset in an input frame"]
    assert 0 < sum(sample.takes for sample in trace[: [sample.rst for sample in trace].index("1")]) < 3


def flip(bits, index=0):
    bits = list(bits)
    bits[index] = "10"[int(bits[index])]
    return "".join(bits)


def stalled(sample):
    return sample.m_axis_tvalid > sample.m_axis_tready


def ends(sample):
    return sample.gives and sample.m_axis_tlast == "1"


@pytest.mark.parametrize(
    ("title", "when", "port", "change", "message"),
    [
        ("back-to-back frames", lambda s: s.gives, "m_axis_tdata", flip, r"frame 0 \(small\), bit 5: the core sends"),
        ("back-to-back frames", ends, "m_axis_tdata", flip, "bit 29: the core sends 1, but it is padding"),
        ("back-to-back frames", ends, "m_axis_tlast", flip, "m_axis_tlast is 0 on beat 5 of 5"),
        ("back-to-back frames", ends, "m_axis_tdata", lambda v: "X" + v[1:], "m_axis_tdata is undefined"),
        ("back-to-back frames", ends, "s_axis_tready", lambda v: "Z", "s_axis_tready is undefined"),
        ("back-to-back frames", ends, "framing_error", flip, "framing_error is high for 1 clocks, but 0"),
        ("back-to-back frames", lambda s: s.takes, "s_axis_tready", flip, "hangs after"),
        ("random stalls", stalled, "m_axis_tdata", flip, "m_axis_tdata changes while m_axis_tready is low"),
        ("misplaced tlast", lambda s: s.framing_error == "1", "framing_error", flip, "have a misplaced tlast"),
    ],
)
def test_a_faulty_trace_is_refused(recording, title, when, port, change, message):
    scene, trace, *rest = recording[title]
    clock = next(clock for clock, sample in enumerate(trace) if when(sample))
    trace = [*trace[:clock], trace[clock]._replace(**{port: change(getattr(trace[clock], port))}), *trace[clock + 1 :]]
    with pytest.raises(Fault, match=message):
        judge(scene, trace, *rest)


@pytest.mark.parametrize(("title", "message"), [("after reset", "no frame"), ("reset in an output frame", "a reset")])
def test_a_stray_beat_is_refused(recording, title, message):
    scene, trace, *rest = recording[title]
    with pytest.raises(Fault, match=message):
        judge(scene, [*trace, next(sample for sample in trace if sample.gives)], *rest)


def test_a_core_that_stops_is_refused(recording):
    scene, trace, *rest = recording["random stalls"]
    with pytest.raises(Fault, match="the core hangs"):
        judge(scene, trace[: len(trace) // 2], *rest)


@pytest.mark.parametrize("name", ["latency", "cycles_per_frame"])
@pytest.mark.parametrize("error", [-1, 1])
def test_stated_timing_must_be_exact(recording, name, error):
    scene, trace, manifest, models = recording["back-to-back frames"]
    (true,) = getattr(manifest, name)
    with pytest.raises(Fault, match=f"{name} of small is {true}, but the manifest says {true + error}"):
        judge(scene, trace, replace(manifest, **{name: (true + error,)}), models)


def test_h_is_checked_apart_from_the_model(small):
    (model,) = references(small[1].configuration)
    message = np.ones(15, np.uint8)
    frame = model.expect(message).bits
    assert model.objection(message, Result(frame)) is None
    assert "of H" in model.objection(message, Result(frame ^ (np.arange(28) == 27)))
    assert "does not carry" in model.objection(message, Result(0 * frame))


def test_one_changed_tap_fails_and_leaves_a_waveform(tmp_path):
    manifest = generate(Configuration(load_code("gldpc-476-204"), width=None, name="c1"), tmp_path)
    text = manifest.verilog.text
    tap = [*re.finditer(r"^  assign .* = .*?\[(\d+)[]:].* \^ ", text, re.MULTILINE)][-1]
    line = text[tap.start() : tap.end()]
    # The highest bit of one operand now comes from another position.
    high = re.search(r"([\w$\\.]+ ?)\[(\d+)(?::(\d+))?]", line.split(" = ")[1])
    name, top, low = high[1], int(high[2]), high[3]
    other = f"{name}[{top - 1 if top else 1}]"
    wrong = other if low is None else f"{{{other}, {name}[{top - 1}:{low}]}}"
    (tmp_path / "c1.v").write_text(text[: tap.start()] + line.replace(high[0], wrong, 1) + text[tap.end() :])
    with pytest.raises(CheckError, match=r"frame \d+ \(gldpc-476-204\), bit \d+: .*c1_failure.vcd at \d+ ns"):
        verify(tmp_path)
    assert "m_axis_tdata" in (tmp_path / "c1_failure.vcd").read_text()


def test_a_manifest_that_misstates_the_code_fails(small, tmp_path):
    shutil.copytree(small[0], tmp_path, dirs_exist_ok=True)
    entries = json.loads((tmp_path / "manifest.json").read_text())
    entries["information_positions"][-1] += 1
    (tmp_path / "manifest.json").write_text(json.dumps(entries))
    with pytest.raises(CheckError, match="information_positions"):
        verify(tmp_path)


def test_verilator_runs_where_paths_have_spaces(small, tmp_path, monkeypatch):
    (tmp_path / "t m p").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "t m p"))
    result = verify(small[0], simulator="verilator", frames=4)
    assert result.simulator == "verilator" and result.frames > 20


@pytest.mark.parametrize(
    ("name", "width", "simulator"),
    [("wifi-648-r12", 1, "icarus"), ("nr-bg1-z384", 1, "verilator"), ("ccsds-c2", 8, "verilator")],
    ids=["small", "many beats", "dense"],
)
def test_verilator_takes_what_icarus_would_need_minutes_for(name, width, simulator):
    configuration = Configuration(load_code(name), width=width)
    if not shutil.which("iverilog"):
        pytest.skip("without Icarus there is nothing to choose")
    assert choose_simulator(configuration) == simulator
    assert choose_simulator(configuration, "icarus") == "icarus"


def test_rows_of_registers_and_of_gates_are_cut_to_amaranths_widest_signal(tmp_path, monkeypatch):
    """A whole DVB frame in one beat needs rows of over 65,536 bits."""
    monkeypatch.setattr("circulant.hdl.parts.xor.WIDEST", 20)
    text = generate(Configuration(load_code("wimax-576-r56"), width=None), tmp_path).verilog.text
    assert re.search(r"plan_stage0_from_20\b", text) and re.search(r"u_plan_level\d_xor\d_from_20\b", text)
    assert verify(tmp_path, prove=True).proof.inductive


@pytest.mark.parametrize("target", ["ecp5", *(pytest.param(t, marks=pytest.mark.sweep) for t in ("ice40", "xc7"))])
def test_the_netlist_passes(small, target):
    assert verify(small[0], netlist=True, target=target, frames=4).netlist == target


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.sweep) for seed in range(2, 26))])
def test_awkward_codes_pass(tmp_path, seed):
    width, form = (1, 3, 8, None)[seed // 2 % 4], ("systematic", "sparse")[seed % 2]
    generate(Configuration(awkward_code(seed), width=width, form=form), tmp_path)
    assert verify(tmp_path, frames=8).frames > 20


def test_several_codes_pass(tmp_path):
    manifest = generate(Configuration([SMALL, awkward_code(3), awkward_code(8)], width=4, name="three"), tmp_path)
    assert manifest.entries["k"] == [code.k for code in manifest.configuration.codes]
    assert verify(tmp_path, frames=9).frames > 30


def test_a_decoder_is_verified_with_the_arithmetic_of_its_manifest(tmp_path, monkeypatch):
    options = {"iterations": 2, "llr_bits": 4, "llr_scale": 1.5, "scale": 0.75, "parallelism": 7}
    entries = generate(Configuration(SMALL, core="decoder", width=7, **options), tmp_path).entries
    assert (entries["llr_bits"], entries["llr_scale"], entries["input_width"]) == (4, 1.5, 28)
    monkeypatch.setattr("circulant.model.decoding.tuning.choose_arithmetic", None)
    assert verify(tmp_path, frames=6).frames > 20


def test_a_missing_compiler_is_named(small, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("CXX", raising=False)
    with pytest.raises(InputError, match=r"g\+\+ is not on PATH"):
        verify(small[0])
    with pytest.raises(InputError, match="iverilog"):
        verify(small[0], simulator="icarus")
