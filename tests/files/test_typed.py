"""Stata, SPSS, SAS and Parquet files."""

import decimal
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from twophase import TwoPhaseError, TwoPhaseWarning
from twophase.files import read_table

pyreadstat = pytest.importorskip("pyreadstat")
pytest.importorskip("pyarrow")

TABLE = pd.DataFrame({"id": ["007", "008", "009"], "y": [3, 1, 0], "x": [0.0, np.nan, 1.234]})
LABELS = {3: "dead", 0: "None", 2: "severe", 1: "mild"}
WRITERS = {
    "dta": pyreadstat.write_dta,
    "old.dta": lambda frame, path: frame.to_stata(path, version=114, write_index=False),
    "sav": pyreadstat.write_sav,
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "xpt": pyreadstat.write_xport,
    "parquet": lambda frame, path: frame.set_index("id").to_parquet(path),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_each_format_gives_the_table_or_says_it_is_damaged(tmp_path, read, suffix):
    path = tmp_path / f"saved.{suffix}"
    WRITERS[suffix](TABLE, str(path))
    assert_frame_equal(read_table(path), TABLE)
    assert read(path.read_bytes(), name="wrong.csv", text="y").y.tolist() == ["3", "1", "0"]
    with pytest.raises(TwoPhaseError, match="damaged or cut short"):
        read(path.read_bytes()[:-50], name=path.name)


@pytest.mark.parametrize("suffix", ["dta", "sav"])
def test_value_labels_become_levels_in_code_order(tmp_path, suffix):
    path = tmp_path / f"saved.{suffix}"
    WRITERS[suffix](TABLE, str(path), variable_value_labels={"y": LABELS})
    y = read_table(path).y
    assert y.tolist() == ["dead", "mild", "None"]
    assert y.cat.ordered
    assert y.cat.categories.tolist() == ["None", "mild", "severe", "dead"]


def test_a_partly_labelled_column_keeps_its_numbers(tmp_path):
    path = tmp_path / "saved.sav"
    ages = pd.DataFrame({"age": [40, 999, 61]})
    pyreadstat.write_sav(ages, str(path), variable_value_labels={"age": {999: "unknown"}})
    with pytest.warns(TwoPhaseWarning, match="999 = unknown"):
        assert read_table(path).age.tolist() == [40, 999, 61]
    for missing in (999, "unknown"):
        assert_array_equal(read_table(path, missing=missing).age, [40, np.nan, 61])


def test_codes_that_share_a_label_stay_apart(tmp_path):
    path = tmp_path / "saved.sav"
    pyreadstat.write_sav(TABLE, str(path), variable_value_labels={"y": {0: "a", 1: "a", 3: "b"}})
    assert read_table(path).y.tolist() == ["b", "a (1)", "a (0)"]


@pytest.mark.parametrize(
    ("suffix", "code", "option"),
    [("sav", 9, "missing_ranges"), ("dta", "a", "missing_user_values")],
)
def test_declared_missing_codes_are_blanks_and_not_levels(tmp_path, suffix, code, option):
    path = tmp_path / f"saved.{suffix}"
    labels = {"y": {1: "mild", 2: "severe", code: "refused"}}
    frame = pd.DataFrame({"y": [2, code, 1]})
    WRITERS[suffix](frame, str(path), variable_value_labels=labels, **{option: {"y": [code]}})
    with pytest.warns(TwoPhaseWarning, match="declares these to be missing.*refused"):
        y = read_table(path).y
    assert y.cat.categories.tolist() == ["mild", "severe"]
    assert y.cat.codes.tolist() == [1, -1, 0]


def test_single_precision_gives_the_number_that_was_typed(tmp_path):
    frame = pd.DataFrame({"x": np.array([0.7, np.nan], dtype=np.float32)})
    frame.to_stata(tmp_path / "saved.dta", write_index=False)
    assert_array_equal(read_table(tmp_path / "saved.dta").x, [0.7, np.nan])


def test_parquet_types_become_plain_ones(tmp_path):
    pd.DataFrame(
        {
            "long": pd.array([2**60 + 1, None], dtype="Int64"),
            "count": pd.array([1, None], dtype="Int64"),
            "nothing": pd.array([None, None], dtype="Int64"),
            "flag": pd.array([True, None], dtype="boolean"),
            "exact": [decimal.Decimal("1.234"), None],
            "y": pd.Categorical(["b ", "e\u0301"], ["e\u0301", "b "], ordered=True),
        }
    ).to_parquet(tmp_path / "saved.parquet")
    frame = read_table(tmp_path / "saved.parquet")
    assert frame.long[0] == str(2**60 + 1)
    assert_array_equal(
        frame[["count", "nothing", "flag", "exact"]], [[1, np.nan, 1, 1.234], [np.nan] * 4]
    )
    assert frame.y.cat.ordered
    assert frame.y.cat.categories.tolist() == ["é", "b"]
    assert frame.y.tolist() == ["b", "é"]


def test_a_sas_catalogue_beside_the_file_supplies_labels(tmp_path, monkeypatch):
    # No free library writes a catalogue, so its reader is replaced.
    formats = SimpleNamespace(value_labels={"STATUS": LABELS})
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda path, encoding: (None, formats))
    pyreadstat.write_xport(TABLE, str(tmp_path / "saved.xpt"), variable_format={"y": "STATUS8."})
    assert read_table(tmp_path / "saved.xpt").y.tolist() == [3, 1, 0]
    (tmp_path / "formats.sas7bcat").touch()
    assert read_table(tmp_path / "saved.xpt").y.tolist() == ["dead", "mild", "None"]
