"""Pass a stream through its masks, a block of steps at a time.

Each mask sifts the *rest* that the mask before it left, and keeps the recent past of that. When a
block comes, it sifts up to the newest step and on into a forecast. It also sifts the last old steps
again, since they were distorted by lying near the end. So the masks share one delay, and a fast one
does not repeat its work while a slow one waits.

Blocks are counted from the stream's first step, so the sizes of the chunks change nothing.
"""

import itertools
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from skvemd._compiler.memory import Scratch
from skvemd._input.checks import check_array_size
from skvemd._sifting.options import Options
from skvemd._sifting.streaming.schedule import Schedule, Stage
from skvemd._sifting.streaming.stage_sifter import Level, StageFilter, StageSifter
from skvemd._types import Floats

_N_COPIES = 3  # of the rests at once: before a call, and before and after a block


class Past(NamedTuple):
    """What the masks remember of the steps that have been sifted."""

    n_steps: int
    rests: tuple[Floats, ...]  # the last steps of the signal, and of what each mask left of it
    levels: tuple[Level, ...]  # one for each mask


class Progress(NamedTuple):
    """How far a stream has come. No call changes this in place, so a failed one does no harm."""

    past: Past
    waiting: Floats  # room for the steps that complete the next block
    n_waiting: int  # those that have come; later rows are scratch


class Cascade:
    """The masks of a stream, and their work arrays."""

    def __init__(self, options: Options, schedule: Schedule, stages: tuple[Stage, ...]) -> None:
        self.options, self.schedule, self.stages = options, schedule, stages
        self.n_channels = options.directions.shape[1]
        reads = [schedule.n_ahead, *(stage.n_read for stage in stages), 0]
        self._n_kept = list(itertools.accumulate(reads, max))[1:]  # the steps of each rest
        last_masks = {stage.slot: index for index, stage in enumerate(stages)}
        self._edges = [0, *(index + 1 for index in last_masks.values())]  # the rests around slots
        self._sifters: dict[int, StageSifter | StageFilter] = {}
        self._scratch = Scratch()
        check_array_size(
            (_N_COPIES * (sum(self._n_kept) + len(reads) * schedule.n_block), self.n_channels),
            "The stream's buffer",
            "Raise the lowest cut-off, lower the sampling rate, or check channel_axis.",
        )

    def start(self) -> Progress:
        """Return the state before the first step."""
        rests = (np.empty((0, self.n_channels)),) * len(self._n_kept)
        past = Past(0, rests, (Level(np.zeros(self.n_channels), 0.0),) * len(self.stages))
        return Progress(past, self._room(past), 0)

    def count_final(self, progress: Progress, n_new: int) -> int:
        """Return how many steps become final with so many new ones."""
        n_beyond = progress.n_waiting + n_new - len(progress.waiting)
        return (
            0 if n_beyond < 0 else (n_beyond // self.schedule.n_block + 1) * self.schedule.n_block
        )

    def count_open(self, progress: Progress) -> int:
        """Return how many steps have come and are not final."""
        return progress.n_waiting + min(progress.past.n_steps, self.schedule.n_ahead)

    def advance(self, progress: Progress, chunk: NDArray[Any], out: NDArray[Any]) -> Progress:
        """Take (n_steps, n_channels) values, and fill the stack of the steps that become final."""
        (past, waiting, n_waiting), n_block = progress, self.schedule.n_block
        for start in range(0, out.shape[1], n_block):
            n_taken = len(waiting) - n_waiting
            waiting[n_waiting:], chunk = chunk[:n_taken], chunk[n_taken:]
            old, past = past, self._sift(past, waiting)
            self._write(old, past, out[:, start : start + n_block])
            waiting, n_waiting = self._room(past), 0
        waiting[n_waiting : n_waiting + len(chunk)] = chunk
        return Progress(past, waiting, n_waiting + len(chunk))

    def finish(self, progress: Progress, out: NDArray[Any]) -> None:
        """Fill the stack of all open steps."""
        old, waiting, n_waiting = progress
        self._write(old, self._sift(old, waiting[:n_waiting]) if n_waiting else old, out)

    def as_data(self, progress: Progress) -> dict[str, Any]:
        """Return all that is needed to go on, as plain data. `from_data` is the way back."""
        past = progress.past
        return {
            "options": self.options.as_data(),
            "stages": [stage._asdict() for stage in self.stages],
            "n_steps": past.n_steps,
            "rests": [rest[-n:] for rest, n in zip(past.rests, self._n_kept, strict=True)],
            "levels": [level._asdict() for level in past.levels],
            "waiting": progress.waiting[: progress.n_waiting],
        }

    @classmethod
    def from_data(cls, data: dict[str, Any], schedule: Schedule) -> tuple[Self, Progress]:
        """Rebuild a cascade and its progress. The arrays that are given are never written to."""
        stages = tuple(Stage(**stage) for stage in data["stages"])
        cascade = cls(Options(**data["options"]), schedule, stages)
        levels = tuple(Level(**level) for level in data["levels"])
        past = Past(data["n_steps"], tuple(data["rests"]), levels)
        waiting, n_waiting = cascade._room(past), len(data["waiting"])
        waiting[:n_waiting] = data["waiting"]
        return cascade, Progress(past, waiting, n_waiting)

    def _room(self, past: Past) -> Floats:
        """Allocate for the steps that must come before the next sifting."""
        n_ahead = 0 if past.n_steps else self.schedule.n_ahead
        return np.empty((self.schedule.n_block + n_ahead, self.n_channels))

    def _sift(self, old: Past, new: Floats) -> Past:
        """Return the past with new steps at its end."""
        n_new, n_steps = len(new), old.n_steps + len(new)
        rests, levels = [np.concatenate([old.rests[0][-self._n_kept[0] :], new])], []
        for index, stage in enumerate(self.stages):
            n_times = min(stage.n_read + n_new, n_steps)
            n_wanted = min(stage.n_revised + n_new, n_steps)
            rest = np.empty((min(self._n_kept[index + 1] + n_new, n_steps), self.n_channels))
            kept = old.rests[index + 1][-self._n_kept[index + 1] :]
            rest[:-n_wanted] = kept[: len(rest) - n_wanted]
            level = self._sifter(index, n_times, n_wanted).sift(
                rests[-1][-n_times:],
                n_steps - n_times,
                old.levels[index],
                n_new / n_steps,
                rest[-n_times:],
            )
            rests.append(rest)
            levels.append(level)
        return Past(n_steps, tuple(rests), tuple(levels))

    def _sifter(self, index: int, n_times: int, n_wanted: int) -> StageSifter | StageFilter:
        """Return a mask's sifter. It is rebuilt only if the sizes change: at the start and end."""
        sifter = self._sifters.get(index)
        if sifter is None or sifter.shape != (n_times, n_wanted):
            kind = StageFilter if self.options.is_limit else StageSifter
            sifter = kind(self.stages[index], n_times, n_wanted, self.options, self._scratch)
            self._sifters[index] = sifter
        return sifter

    def _write(self, old: Past, past: Past, out: NDArray[Any]) -> None:
        """Write the IMFs and the residue of the oldest open steps.

        The first of these steps were also sifted with the block before, which knew less of their
        future. Fading from those values to the new ones leaves no jump between the blocks.
        """
        n_seen = min(old.n_steps, self.schedule.n_ahead)
        self._read_slots(past, n_seen + past.n_steps - old.n_steps, out)
        if n_faded := min(self.schedule.n_faded, n_seen):
            before = np.empty((len(out), n_faded, self.n_channels))
            self._read_slots(old, n_seen, before)
            share = np.cos(np.arange(1, n_faded + 1) * (np.pi / 2 / (n_faded + 1))) ** 2
            out[:, :n_faded] += share[:, np.newaxis] * (before - out[:, :n_faded])

    def _read_slots(self, past: Past, n_back: int, out: NDArray[Any]) -> None:
        """Fill a stack with the steps that start `n_back` before the end of the past."""
        rests = [past.rests[edge][-n_back:][: out.shape[1]] for edge in self._edges]
        for imf, (above, below) in zip(out[:-1], itertools.pairwise(rests), strict=True):
            np.subtract(above, below, out=imf)
        out[-1] = rests[-1]
