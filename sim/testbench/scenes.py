"""What the testbench does to a core: a list of scenes, each a few packets and the way in which they are sent."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from typing import Literal, NamedTuple, Protocol

import numpy as np

from ...model.bus import Bus
from .harq import combines
from .packets import Misplacement, Packet, PacketMaker
from .reference import Reference

_CLOCKS = 3000  # spent on random frames, beyond those that every core gets
_MOST_FRAMES = 64
_MOST_CHANGES = 12  # codes that follow one another under stalls, in a core whose frames are long
_REST = 16  # clocks between scenes, in which nothing may come out
_PATIENCE = 500  # clocks without a beat that random stalls never reach


class Claims(Protocol):
    """What a core, or its manifest, says of it. `Core` has the meanings."""

    @property
    def bus(self) -> Bus: ...
    @property
    def input_width(self) -> int: ...
    @property
    def output_width(self) -> int: ...
    @property
    def latency(self) -> tuple[int, ...]: ...
    @property
    def last_beat_latency(self) -> tuple[int, ...] | None: ...
    @property
    def cycles_per_frame(self) -> tuple[int, ...]: ...
    @property
    def exact_timing(self) -> bool: ...
    @property
    def refuses_in_reset(self) -> bool: ...


class Beats(NamedTuple):
    """A count of beats on each stream."""

    taken: int
    given: int


@dataclass(frozen=True)
class Scene:
    """Packets sent to an idle core.

    Attributes:
        timing: set if the scene measures latency and cycles per frame: the claims are "exact", or a "limit".
        hold: tready stays low until tvalid has been high for so many clocks.
        reset: the beats after which the core is reset.
    """

    title: str
    packets: list[Packet]
    timing: Literal["exact", "limit"] | None = None
    stalls: bool = False
    hold: int = 0
    reset: Beats | None = None

    def beats(self, bus: Bus) -> Beats:
        """The beats that must pass before the scene ends."""
        taken = sum(len(packet.beats) for packet in self.packets)
        given = sum(bus.output.beats(len(packet.result.bits)) for packet in self.packets)
        return self.reset or Beats(taken, given)


def write_scenes(claims: Claims, references: Sequence[Reference], seed: int, frames: int | None) -> list[Scene]:
    """The scenes for a core. `frames` is how many are sent under random stalls; by default, fewer for long codes."""
    writer = _Writer(claims, references, seed)
    timed = [writer.back_to_back(code) for code in range(len(claims.latency))]
    return [*timed, writer.random_stalls(frames), writer.misplaced_tlast(), *writer.harq(), *writer.resets()]


class _Writer:
    def __init__(self, claims: Claims, references: Sequence[Reference], seed: int) -> None:
        self.claims = claims
        self.references = references
        self.rng = np.random.default_rng(seed)
        self.maker = PacketMaker(claims.bus, references, self.rng)
        self.timed_codes = len(claims.latency)
        mean_cycles = max(1, sum(claims.cycles_per_frame) // self.timed_codes)
        self.spare_frames = min(_MOST_FRAMES, _CLOCKS // mean_cycles)

    def any_packet(self, tlast: Misplacement | None = None) -> Packet:
        return self.maker.packet(int(self.rng.integers(len(self.references))), tlast=tlast)

    def back_to_back(self, code: int) -> Scene:
        """Enough of a code's slowest frames to fill the core, and to see its steady rate."""
        cycles = max(1, self.claims.cycles_per_frame[code])
        filling = min(_MOST_FRAMES, self.claims.latency[code] // cycles)
        steady = 4 if 4 * cycles * self.timed_codes < _CLOCKS else 3
        slowest = [self.references[code].slowest(self.rng) for _ in range(filling + steady)]
        exact = self.claims.exact_timing and all(frame is not None for frame in slowest)
        packets = [self.maker.packet(code, frame) for frame in slowest]
        return Scene("back-to-back frames", packets, "exact" if exact else "limit")

    def random_stalls(self, frames: int | None) -> Scene:
        """The code changes with each frame: the shortest and the longest first, then every untimed reference."""
        claims = self.claims
        ranked = sorted(range(self.timed_codes), key=lambda code: claims.cycles_per_frame[code])
        untimed = range(self.timed_codes, len(self.references))
        order = list(dict.fromkeys([ranked[0], ranked[-1], *untimed, *self.rng.permutation(ranked).tolist()]))
        changes = len(untimed) + min(self.timed_codes, _MOST_CHANGES)
        count = frames or max(self.spare_frames, self.references[0].essential, changes)
        packets = [self.maker.packet(code) for code in islice(cycle(order), count)]
        return Scene("random stalls", packets, stalls=True, hold=self.clocks_to_fill(order[0]))

    def clocks_to_fill(self, code: int) -> int:
        return min(self.claims.latency[code] + 3 * self.claims.cycles_per_frame[code] + 8, _CLOCKS)

    def misplaced_tlast(self) -> Scene:
        faults: list[Misplacement | None] = ["early", "late", None]
        if self.claims.bus.input.keep:
            faults += ["byte short", "byte long", None]
        for _ in range(self.spare_frames // 16):
            faults += ["late", "late", "early", "early", None]
        return Scene("misplaced tlast", [self.any_packet(fault) for fault in faults], stalls=True)

    def harq(self) -> list[Scene]:
        """Soft buffers of the wrong length, and a reset while they move. The other scenes have sound ones."""
        codes = [code for code, reference in enumerate(self.references) if combines(reference)]
        if not codes:
            return []
        packets = [self.maker.packet(code, harq_surplus=beats) for code, beats in zip(cycle(codes), (-1, 2, 0))]
        sound = packets[-1]
        halfway = Beats(len(sound.beats) + len(sound.beats) // 2, 0)
        return [
            Scene("misplaced tlast on s_axis_harq", packets, stalls=True),
            Scene("reset among soft buffers", [sound, sound], stalls=True, reset=halfway),
        ]

    def resets(self) -> list[Scene]:
        """A frame comes out between two resets, or the second would clear what the first has wrongly left."""
        scenes = []
        for _ in range(1 + self.spare_frames // 16):
            cut_short = self.sound_packet()
            inside = Beats(self.inside(len(cut_short.beats)), 0)
            scenes.append(Scene("reset in an input frame", [cut_short], reset=inside))
            leaving = self.sound_packet()
            inside = Beats(0, self.inside(self.claims.bus.output.beats(len(leaving.result.bits))))
            packets = [leaving, cut_short, cut_short]
            scenes.append(Scene("reset in an output frame", packets, stalls=self.spare_frames > 8, reset=inside))
            scenes.append(Scene("after reset", [self.any_packet()]))
        afterwards = [self.any_packet() for _ in range(2 if self.spare_frames > 2 else 1)]
        return [*scenes, self.reset_when_full(), Scene("after reset", afterwards)]

    def reset_when_full(self) -> Scene:
        """Only now does every queue hold something that a reset must drop."""
        packet = self.sound_packet()
        hold = self.clocks_to_fill(packet.code)
        frames = 2 + min(_MOST_FRAMES, hold // max(1, self.claims.cycles_per_frame[packet.code]))
        return Scene("reset of a full core", [packet] * frames, stalls=True, hold=hold, reset=Beats(0, 1))

    def sound_packet(self) -> Packet:
        """One that raises no `framing_error`, since a reset could come before or after that."""
        return self.maker.packet(int(self.rng.integers(self.timed_codes)))

    def inside(self, beats: int) -> int:
        return int(self.rng.integers(1, max(2, beats)))


def script(scenes: Sequence[Scene], claims: Claims, seed: int) -> dict[str, object]:
    """The scenes as `player` reads them."""
    longest = max(claims.latency) + max(claims.cycles_per_frame)

    def entry(scene: Scene) -> dict[str, object]:
        beats = scene.beats(claims.bus)
        final_rest = min(longest, _CLOCKS // 4) if scene is scenes[-1] else 0
        return {
            # Hexadecimal, since JSON's whole numbers have a limit on their digits.
            "packets": [[[f"{port:x}" for port in beat] for beat in packet.beats] for packet in scene.packets],
            "earlier": [[f"{word:x}" for word in words] for packet in scene.packets for words in packet.earlier],
            "take": beats.taken,
            "give": beats.given,
            "stalls": scene.stalls,
            "hold": scene.hold,
            "reset": bool(scene.reset),
            "patience": 2 * longest + scene.hold + _PATIENCE,
            "rest": _REST + final_rest,
        }

    return {"seed": seed, "scenes": [entry(scene) for scene in scenes]}
