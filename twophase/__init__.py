"""Two-phase studies with an ordinal outcome."""

from twophase.errors import TwoPhaseError, TwoPhaseWarning

__all__ = ["TwoPhaseError", "TwoPhaseWarning"]
