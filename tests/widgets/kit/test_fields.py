import pytest

from emiscope.analysis.errors import InputError
from emiscope.widgets.kit.fields import Choice, QuantityEdit


def test_a_quantity_is_read_as_typed_and_tidied_on_enter(qtbot):
    edit, commits = QuantityEdit("m"), []
    qtbot.addWidget(edit)
    edit.committed.connect(lambda: commits.append(edit.value()))
    assert edit.optional_value() is None
    qtbot.keyClicks(edit, "0,5 cm\r")
    assert (commits, edit.text()) == ([pytest.approx(0.005)], "5 mm")

    qtbot.keyClicks(edit, "x\r")
    assert (len(commits), edit.is_readable()) == (1, False)
    assert "border" in edit.styleSheet()
    with pytest.raises(InputError):
        edit.value()
    with qtbot.assertNotEmitted(edit.value_changed):
        edit.set_value(0.18)
    assert (edit.text(), edit.styleSheet()) == ("180 mm", "")


def test_a_choice_keeps_its_value_through_a_new_list(qtbot):
    choice = Choice({1: "one", 2: "two"})
    qtbot.addWidget(choice)
    choice.set_value(2)
    with qtbot.assertNotEmitted(choice.currentIndexChanged):
        choice.set_choices({2: "two", 3: "three", 1: "one"})
    choice.set_value(7)
    assert choice.value() == 2
