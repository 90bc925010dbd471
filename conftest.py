"""Shared by the tests and the docstring examples."""

import matplotlib
import pytest

import twophase

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def _example_setting(request, doctest_namespace):
    """Examples get `tp` and an empty working folder. No test leaves a figure open."""
    if isinstance(request.node, pytest.DoctestItem):
        doctest_namespace["tp"] = twophase
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
