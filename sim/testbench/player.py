"""The cocotb test. It plays scenes through cocotbext-axi's bus models and records the ports at every clock edge.

It runs inside the simulator, and judges nothing: `judge` reads the trace afterwards.
"""

import json
import random
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge, RisingEdge
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

from .trace import Sample

_STALL_CHANCES = (0.0, 0.0, 0.2, 0.5, 0.8, 1.0)  # the last makes long pauses, in which queues fill or run dry
_HARQ_STALL_CHANCE = 0.3
_PAYLOAD = ("tdata", "tlast", "tuser", "tkeep", "tid")


class Player:
    """Drives one core. Where it has tkeep, the bus models move bytes; otherwise, whole beats."""

    def __init__(self, dut: Any, seed: int) -> None:
        self.random = random.Random(seed)
        self.active_low = hasattr(dut, "aresetn")
        self.clk = dut.aclk if self.active_low else dut.clk
        self.rst = dut.aresetn if self.active_low else dut.rst
        self.in_bytes = hasattr(dut, "s_axis_tkeep")
        options = {"reset_active_level": not self.active_low} | ({} if self.in_bytes else {"byte_lanes": 1})
        self.source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), self.clk, self.rst, **options)
        self.sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), self.clk, self.rst, **options)
        self.harq = []  # a source and a sink, if the core has those streams
        if hasattr(dut, "s_axis_harq_tvalid"):
            for model, prefix in ((AxiStreamSource, "s_axis_harq"), (AxiStreamSink, "m_axis_harq")):
                bus = AxiStreamBus.from_prefix(dut, prefix)
                self.harq.append(model(bus, self.clk, self.rst, **options | {"byte_lanes": 1}))
        self.inputs = [getattr(self.source.bus, name) for name in _PAYLOAD if hasattr(self.source.bus, name)]
        self.ports = [getattr(dut, name, None) for name in Sample._fields[1:]]
        self.edge = RisingEdge(self.clk)
        self.resetting = False
        self.samples: list[Sample] = []

    async def clock(self) -> Sample:
        await self.edge
        values = ["" if port is None else str(port.value) for port in self.ports]
        self.samples.append(Sample(str(int(self.resetting)), *values))
        return self.samples[-1]

    async def reset(self) -> None:
        """One clock of reset must be enough."""
        for model in (self.source, *self.harq):
            model.clear()
        self._drive_reset(True)
        await self.clock()
        self._drive_reset(False)

    def _drive_reset(self, resetting: bool) -> None:
        self.resetting = resetting
        self.rst.value = int(resetting != self.active_low)

    def _frame(self, packet: list[list[str]]) -> AxiStreamFrame:
        items, users, ids = [], [], []
        for ports in packet:
            data, _, user, keep, frame_id = (int(port, 16) for port in ports)  # a `Beat`
            own = list(data.to_bytes(keep.bit_length(), "little")) if self.in_bytes else [data]
            items += own
            users += [user] * len(own)
            ids += [frame_id] * len(own)
        return AxiStreamFrame(items, tuser=users, tid=ids)

    async def play(self, scene: dict[str, Any]) -> None:
        """Send the packets, and return when their results are out, the core hangs, or the scene's reset is done."""
        for packet in scene["packets"]:
            self.source.send_nowait(self._frame(packet))
        for words in scene["earlier"]:
            self.harq[0].send_nowait(AxiStreamFrame([int(word, 16) for word in words]))
        taken = given = still = 0
        chances = [0.0, 0.0]
        holding = scene["hold"]
        self.source.pause = False
        self.sink.pause = bool(holding)
        while (taken < scene["take"] or given < scene["give"]) and still < scene["patience"]:
            sample = await self.clock()
            taken += sample.takes
            given += sample.gives
            still = 0 if sample.takes or (sample.gives and given <= scene["give"]) else still + 1
            if holding and sample.m_axis_tvalid == "1":
                holding -= 1
            if scene["stalls"]:
                if self.random.random() < 0.05 or len(self.samples) == 1:
                    chances = self.random.choices(_STALL_CHANCES, k=2)
                self.source.pause = self.random.random() < chances[0] and not holding
                self.sink.pause = self.random.random() < chances[1] or bool(holding)
                for model in self.harq:
                    model.pause = self.random.random() < _HARQ_STALL_CHANCE
                await self._drive_junk()
        if scene["reset"]:
            await self.reset()
        for model in (self.source, self.sink, *self.harq):
            model.pause = False
        for _ in range(scene["rest"]):
            await self.clock()

    async def _drive_junk(self) -> None:
        """While tvalid is low, the other inputs mean nothing."""
        await FallingEdge(self.clk)
        if not self.source.bus.tvalid.value:
            for port in self.inputs:
                port.value = self.random.getrandbits(len(port))


@cocotb.test()
async def play_scenes(dut: Any) -> None:
    script = json.loads(Path("scenes.json").read_text())
    player = Player(dut, script["seed"])
    Clock(player.clk, 10, "ns", impl="gpi").start(start_high=False)
    for port in player.inputs:
        port.value = 0
    await player.reset()
    await player.clock()
    with Path("trace.txt").open("w") as file:
        for scene in script["scenes"]:
            player.samples = []
            await player.play(scene)
            file.write(";".join(map(",".join, player.samples)) + "\n")
