import pytest

from tests.soundness.run import MODELS, outcome

# The policy model's fifth draw alone takes a minute.
EACH = [pytest.param(m, marks=[pytest.mark.exhaustive] * (m == "sequence_space")) for m in MODELS]


@pytest.mark.parametrize("model", EACH)
def test_the_first_draws_are_sound(model):
    outcomes = [outcome(model, seed) for seed in range(12)]
    kinds = [kind for kind, _ in outcomes]
    assert "wrong" not in kinds and kinds.count("refused") <= 1, outcomes
    assert kinds.count("solved") >= 6


@pytest.mark.slow
def test_the_policy_models_first_four_draws_are_solved():
    outcomes = [outcome("sequence_space", seed) for seed in range(4)]
    assert [kind for kind, _ in outcomes] == ["solved"] * 4, outcomes


@pytest.mark.slow
def test_two_grids_that_both_miss_the_natural_limit_are_not_believed():
    assert outcome("buffer_stock", 113)[0] != "wrong"
