import pytest

from twophase.cli.messages import flags_for, with_flags

FLAGS = flags_for(["n", "levels", "decimal", "header_row", "sample", "force", "text"])


@pytest.mark.parametrize(
    ("python", "ours"),
    [
        ("Pass levels=[...], lowest first.", "Pass --levels, lowest first."),
        ("Give decimal='.' or decimal=','.", "Give --decimal '.' or --decimal ','."),
        ("header_row=3 confirms that", "--header-row 3 confirms that"),
        ("The paper's imputer needs sampling=. It's", "The paper's imputer needs --sample. It's"),
        ("pass overwrite=True.", "pass --force."),
        ("n is 9. Raise n.", "--n is 9. Raise --n."),
    ],
)
def test_arguments_become_flags(python, ours):
    assert with_flags(python, FLAGS) == ours
    assert with_flags(ours, FLAGS) == ours


@pytest.mark.parametrize(
    "message",
    [
        "It has 'n=5', 'header_row' and \"it's text=1\".",
        "Cannot read runs/n=5/header_row.csv.",
        "header_row.csv is empty",
        "Give them as knots=[...].",
    ],
)
def test_all_else_is_left_alone(message):
    assert with_flags(message, FLAGS) == message
