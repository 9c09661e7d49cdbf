"""Raises and clears alerts: from threshold rules on `state`, and for signals that are lost."""

from collections.abc import Iterable, Iterator

from insula.service.config.alerts import AlertRule
from insula.service.events.base import Event
from insula.service.events.core import Alert, State, StreamStatus
from insula.service.pipeline.context import Context
from insula.service.pipeline.stage import Stage

SIGNAL_LOST = "signal_lost"
# The message of a stream that is closed on purpose, and so is not lost.
RELEASED = "the device is no longer this participant's"
ASLEEP = "the device is asleep, as it said it would be"
# A raised alert outlasts this long a spell of invalid readings, so that it does not flicker.
INVALID_GRACE_S = 10.0
# A watch withholds its own rate or intervals while it doubts them, often for some seconds. So these
# are lost only when they have been stale for DROPOUT_S. Shorter cries wolf more often.
WITHHELD_KINDS = ("hr", "ibi")
DROPOUT_S = 25.0


class AlertStage(Stage):
    hears = (State, StreamStatus, Alert)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._book = context.alerts
        self._rules: list[AlertRule] = []
        self._past_since: dict[AlertRule, float] = {}
        self._raised_valid_at: dict[AlertRule, float] = {}
        self._stale_since: dict[str, float] = {}

    def watch(self, t: float) -> Iterable[Event]:
        if not self._stale_since:
            return ()
        lost = [kind for kind, since in self._stale_since.items() if abs(t - since) >= DROPOUT_S]
        for kind in lost:
            del self._stale_since[kind]
        return [_signal_lost(t, kind) for kind in lost]

    def hear(self, event: Event) -> Iterable[Event]:
        if isinstance(event, State):
            return self._check_rules(event)
        if isinstance(event, StreamStatus):
            return self._check_signal(event)
        if isinstance(event, Alert):
            self._book.enter(event)
            if event.status == "cleared":
                self._lower(event)
        return ()

    def _lower(self, alert: Alert) -> None:
        """Let a rule be raised anew, once its alert has been cleared from outside."""
        for rule in list(self._raised_valid_at):
            if (rule.name, rule.field) == (alert.name, alert.field):
                del self._raised_valid_at[rule]

    def _check_rules(self, state: State) -> list[Alert]:
        alerts: list[Alert] = []
        if (rules := self._book.rules(self.context.config)) is not self._rules:
            self._rules = rules
            alerts += self._drop_others(state)
        for rule in rules:
            if rule in self._raised_valid_at:
                alerts += self._clear(rule, state)
            elif _is_valid(rule, state) and rule.excess(getattr(state, rule.field)) > 0:
                alerts += self._raise(rule, state)
            else:
                self._past_since.pop(rule, None)
        return alerts

    def _drop_others(self, state: State) -> Iterator[Alert]:
        for rule in [*self._raised_valid_at, *self._past_since]:
            if rule not in self._rules:
                self._past_since.pop(rule, None)
                if self._raised_valid_at.pop(rule, None) is not None:
                    yield _alert(rule, state, "cleared", "its rule was changed or removed")

    def _raise(self, rule: AlertRule, state: State) -> Iterator[Alert]:
        if state.t - self._past_since.setdefault(rule, state.t) >= rule.duration_s:
            del self._past_since[rule]
            self._raised_valid_at[rule] = state.t
            yield _alert(rule, state, "raised", str(rule))

    def _clear(self, rule: AlertRule, state: State) -> Iterator[Alert]:
        if not _is_valid(rule, state):
            if abs(state.t - self._raised_valid_at[rule]) > INVALID_GRACE_S:
                del self._raised_valid_at[rule]
                yield _alert(rule, state, "cleared", f"{rule.field} can no longer be measured")
        elif rule.excess(getattr(state, rule.field)) <= -rule.hysteresis:
            del self._raised_valid_at[rule]
            yield _alert(rule, state, "cleared", f"{rule.field} is back in range")
        else:
            self._raised_valid_at[rule] = state.t

    def _check_signal(self, stream: StreamStatus) -> Iterator[Alert]:
        is_raised = (SIGNAL_LOST, stream.kind) in self._book.standing
        is_meant = stream.message in (RELEASED, ASLEEP)
        is_lost = stream.status in ("stale", "closed") and not is_meant
        is_back = stream.status in ("connected", "resumed")
        if is_meant or is_lost or is_back:
            self._stale_since.pop(stream.kind, None)
        if is_raised and (is_meant or is_back):
            message = stream.message if is_meant else f"the {stream.kind} signal is back"
            yield Alert(
                t=stream.t, name=SIGNAL_LOST, status="cleared", field=stream.kind, message=message
            )
        elif is_lost and stream.kind != "markers" and not is_raised:
            if stream.status == "stale" and stream.kind in WITHHELD_KINDS:
                self._stale_since[stream.kind] = stream.t
            else:
                yield _signal_lost(stream.t, stream.kind)


def _signal_lost(t: float, kind: str) -> Alert:
    message = f"the {kind} signal has stopped: check the device"
    return Alert(t=t, name=SIGNAL_LOST, status="raised", field=kind, message=message)


def _is_valid(rule: AlertRule, state: State) -> bool:
    return bool(getattr(state, f"{rule.field}_valid"))


def _alert(rule: AlertRule, state: State, status: str, message: str) -> Alert:
    value = getattr(state, rule.field)
    return Alert(
        t=state.t, name=rule.name, status=status, field=rule.field, value=value, message=message
    )
