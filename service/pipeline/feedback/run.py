"""One run of a protocol: when each block is, after any pauses and skips."""

from dataclasses import dataclass, field

from insula.dsp.errors import InputError
from insula.service.config.protocols import revision_of
from insula.service.config.protocols.format import BlockPlan, Protocol
from insula.service.pipeline.feedback.reward import Reward, Sham

Span = tuple[float, float]


@dataclass(eq=False)
class Turn:
    """A block as it is run, and what has been counted in it."""

    plan: BlockPlan
    number: int
    """Its place in the protocol, from 1; 0 if a marker made it."""
    spans: list[Span] = field(default_factory=list)
    """When it runs: none while that is unknown, and one more after each pause."""
    outcome: str = "finished"
    is_paused: bool = False
    is_announced: bool = False
    arousals: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    """Of each valid feedback."""
    valid_s: float = 0.0
    in_zone_s: float = 0.0

    @property
    def start_s(self) -> float:
        return self.spans[0][0]

    @property
    def end_s(self) -> float:
        return self.spans[-1][1]

    @property
    def seconds(self) -> float:
        return sum(end_s - start_s for start_s, end_s in self.spans)

    def holds(self, t: float) -> bool:
        """Whether a reading at `t`, which sums up what came before, belongs to it."""
        return any(start_s < t <= end_s for start_s, end_s in self.spans)

    def cut(self, t: float) -> None:
        start_s, end_s = self.spans[-1]
        self.spans[-1] = start_s, max(min(end_s, t), start_s)


class Run:
    """Blocks are laid out ahead in time, so a reading finds its block by its own stamp."""

    def __init__(
        self,
        protocol: Protocol,
        start_s: float,
        sham: Sham | None = None,
        is_for_game: bool = False,
    ) -> None:
        self.protocol, self.revision = protocol, revision_of(protocol)
        self.start_s, self.sham, self.is_for_game = start_s, sham, is_for_game
        self.turns = [Turn(plan, number) for number, plan in enumerate(protocol.blocks, 1)]
        self.rewards = {b.feedback: Reward(b.feedback) for b in protocol.blocks if b.feedback}
        self.stopped_by: str | None = None
        self.present_s = start_s
        self._lay_out(0, start_s)

    @property
    def points(self) -> int:
        return sum(int(turn.in_zone_s) for turn in self.turns)

    def current(self, t: float) -> Turn | None:
        """Move on to `t`, and return the block that is running or paused; None once it is over.

        A late packet puts a participant's present back a little, but a run never goes back.
        """
        self.present_s = t = max(t, self.present_s)
        if self.stopped_by is not None:
            return None
        return next((turn for turn in self.turns if turn.is_paused or t < turn.end_s), None)

    def pause(self, t: float) -> None:
        turn = self._under_way(t)
        turn.cut(self.present_s)
        turn.is_paused = True
        for later in self.turns[turn.number :]:
            later.spans = []

    def resume(self, t: float) -> None:
        if (turn := self._under_way(t)).is_paused:
            t = self.present_s
            turn.spans.append((t, t + turn.plan.seconds - turn.seconds))
            turn.is_paused = False
            self._lay_out(turn.number, turn.end_s)

    def skip(self, t: float) -> None:
        """Go on to the next block at once, even from a pause."""
        turn = self._end(t, "skipped")
        self._lay_out(turn.number, self.present_s)

    def stop(self, t: float, by: str = "") -> None:
        turn = self._end(t, "stopped")
        self.stopped_by = by
        for later in self.turns[turn.number :]:
            later.spans = []

    def reward(self, t: float) -> Reward:
        """Return the present block's, to adjust."""
        if not (plan := self._under_way(t).plan.feedback):
            raise InputError("this block has no feedback, so there is no threshold to change")
        return self.rewards[plan]

    def _under_way(self, t: float) -> Turn:
        if not (turn := self.current(t)):
            raise InputError("the protocol is over")
        return turn

    def _end(self, t: float, outcome: str) -> Turn:
        turn = self._under_way(t)
        turn.cut(self.present_s)
        turn.outcome, turn.is_paused = outcome, False
        return turn

    def _lay_out(self, first: int, t: float) -> None:
        for turn in self.turns[first:]:
            turn.spans = [(t, t + turn.plan.seconds)]
            t = turn.end_s
