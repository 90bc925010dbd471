"""Design and analysis of two-phase studies with an ordinal outcome.

The names listed here are the public interface. Every submodule is private, and may change.
"""

from twophase.data.bundled import load_flchain
from twophase.data.sieve import Sieve
from twophase.designs.optimal import Optimal
from twophase.designs.planning import compare_designs, plot_power
from twophase.designs.residual import RDS
from twophase.designs.sample import Sample, load_sample
from twophase.designs.stratified import CSODS, ODS, SRS
from twophase.display.style import COLOURS, use_style
from twophase.errors import ConvergenceError, TwoPhaseError, TwoPhaseWarning
from twophase.estimators.complete_case import acml, ml
from twophase.estimators.fit import Fit
from twophase.estimators.imputation import mi
from twophase.estimators.joint import joint_ml
from twophase.estimators.proportional_odds import check_proportional_odds
from twophase.estimators.sieve import smle
from twophase.estimators.weighting import ipw
from twophase.files import read_table
from twophase.studies.runner import Scenario, StudyResult, run_study
from twophase.studies.scenarios import simulate_cohort, true_parameters

__version__ = "0.1.0"

__all__ = [
    "COLOURS",
    "CSODS",
    "ODS",
    "RDS",
    "SRS",
    "ConvergenceError",
    "Fit",
    "Optimal",
    "Sample",
    "Scenario",
    "Sieve",
    "StudyResult",
    "TwoPhaseError",
    "TwoPhaseWarning",
    "acml",
    "check_proportional_odds",
    "compare_designs",
    "ipw",
    "joint_ml",
    "load_flchain",
    "load_sample",
    "mi",
    "ml",
    "plot_power",
    "read_table",
    "run_study",
    "simulate_cohort",
    "smle",
    "true_parameters",
    "use_style",
]
