"""Sets the pacer and the baseline as each block asks, and says where a protocol has got to."""

import math
from collections.abc import Iterator

from insula.service.config.protocols.format import SHORTEST_BASELINE_S, PacerPlan
from insula.service.events.feedback import ProtocolStatus
from insula.service.pipeline.context import Context
from insula.service.pipeline.context.pacing import Plan
from insula.service.pipeline.feedback.run import Run, Span, Turn

# Watched twice a second, the status is thus told once a second.
REPEAT_S = 0.75


class Conductor:
    def __init__(self, run: Run, context: Context) -> None:
        self.run, self._context = run, context
        self._number, self._is_paused = 0.0, False
        self._paced: Plan | None = None
        self._rest: tuple[Turn, Span] | None = None
        self._told_s = -math.inf

    def conduct(self, t: float) -> Iterator[ProtocolStatus]:
        turn = self.run.current(t)
        number = turn.number if turn else math.inf
        is_paused = bool(turn and turn.is_paused)
        if has_moved := (number, is_paused) != (self._number, self._is_paused):
            self._enter(turn, is_new=number != self._number)
            self._number, self._is_paused = number, is_paused
        if has_moved or (turn and abs(t - self._told_s) >= REPEAT_S):
            self._told_s = t
            yield self._under_way(t, turn) if turn else self._over(t)

    def _over(self, t: float) -> ProtocolStatus:
        status = self._status(t, "finished" if self.run.stopped_by is None else "stopped")
        status.stopped_by = self.run.stopped_by or ""
        return status

    def _enter(self, turn: Turn | None, is_new: bool) -> None:
        if turn and is_new and turn.plan.baseline:
            self._context.pacing.follow(None)  # Paced breathing is no rest, unless the block asks.
        self._pace(turn.plan.pacer if turn and not turn.is_paused else None)
        if turn and is_new and turn.plan.feedback:
            self.run.rewards[turn.plan.feedback].begin_block()
        if turn and is_new and turn.plan.baseline:
            self._context.n_eeg_baselines += 1
            self._take_rest(turn)
        elif self._rest:
            self._take_rest(self._rest[0])

    def _pace(self, wanted: PacerPlan | None) -> None:
        """A pacer that somebody else has started is left alone by a block that has none."""
        pacing = self._context.pacing
        if wanted:
            found = pacing.found
            per_min = (
                found.per_min if wanted.resonance and found and found.valid else wanted.per_min
            )
            self._paced = Plan((per_min,), in_share=wanted.in_share)
            pacing.follow(self._paced)
        elif self._paced and pacing.plan is self._paced:
            pacing.follow(None)

    def _take_rest(self, turn: Turn) -> None:
        """The baseline is its block's longest unbroken stretch, which a pause or a skip changes."""
        span = max(turn.spans, key=lambda span: span[1] - span[0])
        if self._rest == (turn, span):
            return
        self._rest = turn, span
        is_long_enough = span[1] - span[0] >= SHORTEST_BASELINE_S - 1e-6
        self._context.baseline.retake(span if is_long_enough else None)

    def _under_way(self, t: float, turn: Turn) -> ProtocolStatus:
        plan = turn.plan
        status = self._status(t, "paused" if turn.is_paused else "running")
        status.number, status.block, status.instruction = turn.number, plan.name, plan.instruction
        status.measure = plan.feedback.measure if plan.feedback else ""
        status.game, status.practice, status.seconds = plan.game, plan.practice, plan.seconds
        status.next = next((later.plan.name for later in self.run.turns[turn.number :]), "")
        left_s = plan.seconds - turn.seconds if turn.is_paused else turn.end_s - self.run.present_s
        status.remaining_s = round(min(left_s, plan.seconds), 2)
        return status

    def _status(self, t: float, status: str) -> ProtocolStatus:
        run = self.run
        return ProtocolStatus(
            t=round(t, 6),
            name=run.protocol.name,
            revision=run.revision,
            status=status,
            start_t=round(run.start_s, 6),
            blocks=len(run.turns),
            points=run.points,
            for_game=run.is_for_game,
            feedback_s=sum(block.seconds for block in run.protocol.blocks if block.feedback),
        )
