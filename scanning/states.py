"""The states of a run, and the one table of what may follow what."""

import enum


class State(enum.StrEnum):
    IDLE = "idle"
    PREPARING = "preparing"
    RUNNING = "running"
    #: For the operator: to turn the probe, or to move a manual stage.
    WAITING = "waiting"
    PAUSED = "paused"
    STOPPING = "stopping"
    COMPLETED = "completed"
    STOPPED = "stopped"
    FAILED = "failed"


class Event(enum.StrEnum):
    START = "start"
    READY = "ready"
    ASK = "ask"
    ANSWER = "answer"
    PAUSE = "pause"
    RESUME = "resume"
    STOP = "stop"
    FINISH = "finish"
    FAIL = "fail"


_INTERRUPTIONS = {Event.STOP: State.STOPPING, Event.FAIL: State.FAILED}

TRANSITIONS: dict[State, dict[Event, State]] = {
    State.IDLE: {Event.START: State.PREPARING},
    State.PREPARING: {Event.READY: State.RUNNING, **_INTERRUPTIONS},
    State.RUNNING: {
        Event.ASK: State.WAITING,
        Event.PAUSE: State.PAUSED,
        Event.FINISH: State.COMPLETED,
        **_INTERRUPTIONS,
    },
    State.WAITING: {Event.ANSWER: State.RUNNING, **_INTERRUPTIONS},
    # A pause takes effect between readings, so the last one may still end the scan.
    State.PAUSED: {Event.RESUME: State.RUNNING, Event.FINISH: State.COMPLETED, **_INTERRUPTIONS},
    State.STOPPING: {Event.FINISH: State.STOPPED, Event.FAIL: State.FAILED},
    State.COMPLETED: {},
    State.STOPPED: {},
    State.FAILED: {},
}


def allows(state: State, event: Event) -> bool:
    return event in TRANSITIONS[state]


def is_active(state: State) -> bool:
    """Say whether a run in this state has the bench."""
    return allows(state, Event.FAIL)
