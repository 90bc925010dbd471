"""All three commands on one study, saved in each of the ways that people save files."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

import twophase as tp

LEVELS = ["mild", "sévère", "critical", "dead"]
F = "y ~ x + z1 + z2"


def labelled(write):
    def save(frame, path):
        labels = {"y": dict(enumerate(LEVELS, 1))} if "y" in frame else {}
        write(frame, path, variable_value_labels=labels)

    return save


def parquet(frame, path):
    if "y" in frame:
        frame = frame.assign(y=pd.Categorical.from_codes(frame["y"] - 1, LEVELS, ordered=True))
    frame.set_index("id").to_parquet(path)


def untidy(frame, path):
    text = frame.to_csv(index=False, sep=";", decimal=",", lineterminator="\n")
    Path(path).write_bytes(f"Étude\n\n{text.replace(';', ' ; ')}\n\n".encode("cp1252"))


WRITERS = {
    "csv": untidy,
    "tsv": lambda frame, path: frame.to_csv(path, sep="\t", encoding="utf-16"),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False, startrow=2),
    "dta": labelled(pyreadstat.write_dta),
    "sav": labelled(pyreadstat.write_sav),
    "xpt": pyreadstat.write_xport,
    "parquet": parquet,
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_every_format_gives_the_clean_result(run, study, suffix):
    WRITERS[suffix](study.cohort.drop(columns="x"), f"c.{suffix}")
    WRITERS[suffix](study.lab, f"l.{suffix}")
    plan = f"--formula '{F}' --expensive x --effect 0.5 --n 160 --design rds"
    assert run(f"plan c.{suffix} {plan}").out == run(f"plan cohort.csv {plan}").out
    run(f"draw c.{suffix} --design ods --outcome y --n 160 --seed 1 -o s.csv")
    listed = pd.read_csv("s_lab_list.csv", dtype=str)["id"]
    assert sorted(listed) == sorted(study.lab["id"])
    run(f"fit c.{suffix} --formula '{F}' --sample s.csv --lab l.{suffix} --sieve z1 -o out.csv")
    table = pd.read_csv("out.csv")
    np.testing.assert_allclose(table["estimate"], tp.smle(F, study.data, sieve="z1").params, 1e-6)
    assert table["term"][0] == ("mild|sévère" if suffix in ("dta", "sav", "parquet") else "1|2")


def test_awkward_names_and_labels_stay_text(run, study):
    levels = ["=1+1", "<b>", "50%_x", "$5"]
    names = {"id": "n° patient", "y": "état final", "x": "$5 or $6", "z1": "class", "z2": "=1+1"}
    cohort = study.cohort.assign(
        id=[f"={i}+1" for i in range(400)], y=[levels[j - 1] for j in study.cohort["y"]]
    )
    cohort.drop(columns="x").rename(columns=names).to_csv("c.csv", index=False)
    model = "--formula 'état final ~ `$5 or $6` + class + `=1+1`' --expensive '$5 or $6'"
    order = "--levels '=1+1' '<b>' '50%_x' '$5'"
    run(f"plan c.csv {model} {order} --effect 0.5 --n 160 --by class")
    run(f"draw c.csv {model} {order} --design ods --n 160 --seed 1 --id 'n° patient' -o s.csv")
    listed = Path("s_lab_list.csv").read_text(encoding="utf-8-sig").splitlines()[1:]
    assert len(listed) == 160 and all(line.lstrip('"').startswith("'=") for line in listed)
    lab = tp.read_table("s_lab_list.csv").rename(columns={"n° patient": "id"})
    lab.merge(cohort[["id", "x"]]).rename(columns=names).to_csv("l.csv", index=False)
    run(
        f"fit c.csv {model} --sample s.csv --results l.csv --sieve class --plot p.svg "
        "--output t.xlsx t.csv t.html t.tex"
    )
    sheet = openpyxl.load_workbook("t.xlsx").active
    assert (sheet["A2"].value, sheet["A2"].data_type) == ("=1+1|<b>", "s")
    assert sheet["B5"].value == pytest.approx(tp.smle(F, study.data, sieve="z1").params["x"])
    assert "\n'=1+1|<b>," in Path("t.csv").read_text()
    page, tex = (Path(name).read_text(encoding="utf-8") for name in ("t.html", "t.tex"))
    assert "&lt;b&gt;" in page and "<b>" not in page
    assert r"50\%\_x" in tex and "$" not in tex.replace(r"\$", "")
    plot = Path("p.svg").read_text(encoding="utf-8")
    assert "$5 or $6" in plot and "Oblique" not in plot  # mathematics would be in italics
