"""What a reader is told about an answer or a parameter."""

import numpy as np
import pandas as pd
import pytest

from durable_goods import InputWarning, exercises


def said(capsys, answer, wanted=(1.0, 2.0)):
    exercises.check("Stage 1", answer, wanted, within=0.01, hint="Add one.")
    exercises._unanswered.clear()
    return capsys.readouterr().out


@pytest.mark.parametrize("value", [[1, 2.005], np.array([[1.0], [2.0]]), pd.Series([1, 2])])
def test_a_right_answer_may_come_in_any_container(capsys, value):
    assert said(capsys, lambda: value) == "Stage 1: right.\n"


@pytest.mark.parametrize(
    "answer", [lambda: ..., lambda: None, lambda: (1, ...), lambda x=...: x[0]]
)
def test_a_blank_is_neither_right_nor_given_a_hint(capsys, answer):
    assert said(capsys, answer) == "Stage 1: not answered yet.\n"


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda: [1, 2.02], "You have [1.   2.02]"),
        (lambda: [1, np.nan], "You have"),
        (lambda: 1.0, "has the shape ()"),
        (lambda: [], "has the shape (0,)"),
        (lambda: "two", "should be numbers"),
        (lambda: 1 / 0, "raised ZeroDivisionError"),
    ],
)
def test_a_wrong_answer_gets_the_reason_and_the_hint(capsys, answer, words):
    text = said(capsys, answer)
    assert "not right yet" in text and words in text and text.endswith("Hint: Add one.\n")


@pytest.mark.parametrize("solution", [1.0, 2.0, ...])
def test_a_solution_must_pass_the_checks_that_a_blank_failed(solution):
    names = {"answer": ...}
    exercises.check("Stage 1", lambda: names["answer"], 1, within=0.1, hint="")
    names["answer"] = solution
    if solution == 1.0:
        exercises.assert_solved()
    with pytest.raises(AssertionError, match="no check has" if solution == 1.0 else "Stage 1"):
        exercises.assert_solved()


def test_a_parameter_outside_its_range_is_named_but_allowed():
    exercises.check_parameters({"rate": 1, "nodes": 50}, rate=(1.0, 5.0), nodes=(20, 50, 80))
    with pytest.warns(InputWarning, match="rate = 0.05 is outside .* written for 1 to 5"):
        exercises.check_parameters({"rate": 0.05}, rate=(1.0, 5.0))


@pytest.mark.parametrize(
    ("value", "words"),
    [(1000, "exhaust memory"), (30.5, "whole"), ("30", "finite"), ((30, 5), "finite")],
)
def test_a_parameter_that_cannot_work_is_refused(value, words):
    with pytest.raises(ValueError, match=f"nodes .*{words}.* written for 20 to 50"):
        exercises.check_parameters({"nodes": value}, nodes=(20, 50, 80))
