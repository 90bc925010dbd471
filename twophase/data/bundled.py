"""The files that travel with the package: the real cohort, the published tables, the notebooks."""

from pathlib import Path

import numpy as np
import pandas as pd

_PACKAGE = Path(__file__).resolve().parents[1]

FLCHAIN_LEVELS = ("alive at 10 y", "died 5-10 y", "died 2-5 y", "died within 2 y")


def bundled(name: str) -> Path:
    """A top-level folder of the repository, or its copy inside an installed package."""
    inside = _PACKAGE / "_bundled"
    return (inside if inside.is_dir() else _PACKAGE.parent) / name


def notebook_scripts(*, solutions: bool = True) -> list[Path]:
    """The .py half of each pair, leaving out the copies that Jupyter keeps as checkpoints."""
    folders = [bundled("notebooks"), *[bundled("notebooks") / "solutions"] * solutions]
    return [script for folder in folders for script in sorted(folder.glob("[0-9]*.py"))]


def load_flchain() -> pd.DataFrame:
    """The real cohort of the course: 5,832 residents of Olmsted County, Minnesota.

    From Dispenzieri et al. (Mayo Clin Proc 2012), through R's `survival` package. `status` is an
    ordered categorical from alive at 10 years to dead within 2. `log_flc`, the log of serum free
    light chain (kappa + lambda), is the exposure; `age`, `sex` and `log_creatinine` are cheap.

    Examples
    --------
    >>> tp.load_flchain()["status"].value_counts(sort=False).tolist()
    [4226, 740, 456, 410]
    """
    cohort = pd.read_csv(bundled("data") / "flchain.csv")
    cohort["status"] = pd.Categorical(cohort["status"], FLCHAIN_LEVELS, ordered=True)
    cohort["log_flc"] = np.log(cohort["flc_kappa"] + cohort["flc_lambda"])
    cohort["log_creatinine"] = np.log(cohort["creatinine"])
    return cohort
