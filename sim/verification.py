"""Checking the emitted Verilog against the model, under cocotb."""

import json
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..hdl.configuration import Configuration
from ..hdl.configuration.nr_sch import LinkConfiguration
from ..hdl.manifest import model_facts, read_manifest
from ..model.errors import CheckError, InputError
from ..model.files import write_file
from ..model.integers import ceil_div
from ..tools import synthesis
from ..tools.process import TIME_LIMIT, ToolError, log, scratch
from ..tools.simulators import check_cocotb, find_simulator, run_cocotb
from ..tools.verilog import Verilog
from .testbench.encoder import encoder_references
from .testbench.judge import Fault, judge
from .testbench.reference import Reference
from .testbench.scenes import Claims, Scene, script, write_scenes
from .testbench.trace import Sample, waveform

if TYPE_CHECKING:
    from .proof.encoder import Proof

# Beyond these Icarus needs about a minute, and Verilator's time to compile pays off.
_MOST_EDGE_MESSAGES_FOR_ICARUS = 30_000  # that a decoder passes, for one frame of each code
_MOST_BEATS_FOR_ICARUS = 8_000  # that an encoder sends, for one frame of each code
_MOST_XORS_FOR_ICARUS = 150_000  # that an encoder works out, for one frame of each code


@dataclass(frozen=True)
class Verification:
    """What a simulation that passed has covered: `frames` came out whole and right, in `clocks`.

    Attributes:
        netlist: the family, if it was the netlist after synthesis that ran.
    """

    simulator: str
    frames: int
    clocks: int
    netlist: str | None = None
    proof: "Proof | None" = None

    def facts(self) -> dict[str, object]:
        """The result in a few labelled lines."""
        what = f" of the {self.netlist} netlist" if self.netlist else ""
        line = (
            f"{self.frames:,} frames{what} equal the model's, in {self.clocks:,} clocks under {self.simulator.title()}"
        )
        return {"verified": line} | ({"proved": self.proof} if self.proof else {})


def references(configuration: Configuration) -> list[Reference]:
    """The model of each code of a core."""
    if isinstance(configuration, LinkConfiguration):
        from .testbench.link import link_references

        return link_references(configuration)
    if configuration.core == "decoder":
        from .testbench.decoder import decoder_references

        return decoder_references(configuration)
    return encoder_references(configuration)


def verify(
    folder: str | Path,
    *,
    simulator: str | None = None,
    prove: bool = False,
    netlist: bool = False,
    target: str | None = None,
    frames: int | None = None,
    seed: int = 0,
    seconds: float = TIME_LIMIT,
) -> Verification:
    """Simulate the Verilog of a generated folder. A mismatch raises `CheckError` and leaves a waveform there.

    Args:
        simulator: "icarus" or "verilator"; by default Icarus where it is installed, but not for large cores.
        prove: also prove an encoder right for all messages.
        netlist: simulate the netlist after synthesis for `target`, by default the family of the core.
        frames: how many are sent under random stalls; by default, fewer for long codes.
        seconds: the time limit of each step.
    """
    manifest = read_manifest(folder)
    simulator = choose_simulator(manifest.configuration, simulator, prove)
    if target and not netlist:
        raise InputError("--target chooses the family of the netlist, so it needs --netlist")
    for key, value in model_facts(manifest.configuration).items():
        if manifest.entries.get(key) != value:
            raise CheckError(f"the manifest's {key} is not that of the core's model")
    family = (target or manifest.configuration.target) if netlist else None
    verilog = synthesis.netlist(manifest.verilog, family, seconds=seconds) if family else manifest.verilog
    models = references(manifest.configuration)
    result = simulate(
        verilog, manifest, models, simulator=simulator, frames=frames, seed=seed, seconds=seconds, folder=Path(folder)
    )
    if prove:
        from .proof import encoder

        log.info("Proving %s for all messages", verilog.top)
        result = replace(result, proof=encoder.prove(Path(folder)))
    return replace(result, netlist=family)


def choose_simulator(configuration: Configuration, name: str | None = None, prove: bool = False) -> str:
    """The simulator for a core. What `verify` cannot do is refused here, before any long step."""
    check_cocotb()
    if prove:
        from .proof.encoder import check_provable

        check_provable(configuration)
    found = find_simulator(name)
    return find_simulator(long_run=True) if not name and _is_long_run(configuration) else found


def _is_long_run(configuration: Configuration) -> bool:
    codes = configuration.codes
    if configuration.core != "encoder":
        edges = sum(code.circulant_size * len(row.terms) for code in codes for row in code.constraints)
        return edges * configuration.decoder.iterations > _MOST_EDGE_MESSAGES_FOR_ICARUS
    if sum(ceil_div(code.transmitted_bits, configuration.width or code.n) for code in codes) > _MOST_BEATS_FOR_ICARUS:
        return True
    plans = [encoder.plan for encoder in configuration.encoders]
    return sum(plan.taps * plan.ring.size for plan in plans) > _MOST_XORS_FOR_ICARUS


def simulate(
    verilog: Verilog,
    claims: Claims,
    models: Sequence[Reference],
    *,
    simulator: str | None = None,
    frames: int | None = None,
    seed: int = 0,
    seconds: float = TIME_LIMIT,
    folder: Path | None = None,
) -> Verification:
    """The same for the Verilog of any `Core`, which serves as `claims`. A failure's waveform goes into `folder`."""
    simulator = find_simulator(simulator)
    scenes = write_scenes(claims, models, seed, frames)
    checked = clocks = 0
    for scene, samples in zip(scenes, record(verilog, scenes, claims, simulator, seed, seconds), strict=True):
        try:
            checked += judge(scene, samples, claims, models)
        except Fault as fault:
            path = _save(f"{verilog.top}_failure.vcd", waveform(verilog.top, samples), folder)
            raise CheckError(f"{scene.title}: {fault}; see {path} at {10 * fault.clock + 5} ns") from None
        clocks += len(samples)
    return Verification(simulator, checked, clocks)


def record(
    verilog: Verilog, scenes: Sequence[Scene], claims: Claims, simulator: str, seed: int, seconds: float = TIME_LIMIT
) -> Iterator[list[Sample]]:
    """Play the scenes, and yield the trace of each."""
    log.info("Simulating %s under %s", verilog.top, simulator.title())
    with scratch() as work:
        (work / "scenes.json").write_text(json.dumps(script(scenes, claims, seed)))
        (work / "trace.txt").touch()
        output = run_cocotb(verilog, f"{__package__}.testbench.player", work, simulator, seconds=seconds)
        lines = (work / "trace.txt").read_text().splitlines()
    for line in lines:
        yield [Sample(*sample.split(",")) for sample in line.split(";")]
    if len(lines) < len(scenes):
        raise ToolError(f"the simulation of {scenes[len(lines)].title}", output)


def _save(name: str, text: str, folder: Path | None) -> Path:
    """Write a file into `folder`, or into a new temporary one if that cannot be done."""
    if folder:
        with suppress(InputError):
            write_file(folder / name, text)
            return folder / name
    path = Path(tempfile.mkdtemp(prefix="circulant-")) / name
    write_file(path, text)
    return path
