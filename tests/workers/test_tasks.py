import threading

import pytest

from emiscope.analysis.errors import InputError
from emiscope.workers.tasks import TaskRunner


@pytest.fixture
def heard():
    return []


@pytest.fixture
def runner(qapp, heard):
    runner = TaskRunner()
    runner.failed.connect(heard.append)
    runner.cancelled.connect(lambda: heard.append("cancelled"))
    return runner


def finish(qtbot, runner):
    qtbot.waitUntil(lambda: not runner.busy, timeout=30_000)


def endless(progress):
    progress.sleep(60)


def test_the_newest_request_wins_and_comes_back_on_the_gui_thread(qtbot, runner, heard):
    runner.submit(endless, heard.append)
    runner.submit(lambda _: heard.append("never begun"), heard.append)
    runner.submit(
        lambda _: threading.get_ident(), lambda n: heard.extend([n, threading.get_ident()])
    )
    finish(qtbot, runner)
    worked_in, delivered_in = heard
    assert worked_in != delivered_in == threading.get_ident()


def test_a_request_that_does_not_interrupt_waits_its_turn(qtbot, runner, heard):
    busy = []
    runner.busy_changed.connect(busy.append)
    for number in range(3):
        runner.submit(lambda _, number=number: number, heard.append, interrupt=False)
    finish(qtbot, runner)
    assert (heard, busy) == ([0, 2], [True, False])


@pytest.mark.parametrize("requests", [1, 2])
def test_a_cancel_is_heard_of_once_even_by_a_task_that_never_began(qtbot, runner, heard, requests):
    for _ in range(requests):
        runner.submit(endless, heard.append)
    runner.cancel()
    finish(qtbot, runner)
    assert heard == ["cancelled"]


def test_nothing_is_heard_of_a_discarded_task(qtbot, runner, heard):
    runner.progressed.connect(heard.append)
    runner.submit(lambda progress: progress.report(0.5, partial=1), heard.append)
    runner.discard()
    finish(qtbot, runner)
    assert heard == []


def test_known_errors_become_messages_and_others_are_raised_too(qtbot, runner, heard):
    def fail(error):
        def work(_):
            raise error

        runner.submit(work, heard.append)
        finish(qtbot, runner)

    with qtbot.captureExceptions() as raised:
        for error in (InputError("Too far."), OSError("Disk full."), KeyError("slip")):
            fail(error)
    assert heard == ["Too far.", "Disk full.", "Unexpected error: KeyError('slip')"]
    assert [kind for kind, _, _ in raised] == [KeyError]
