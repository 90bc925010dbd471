"""The designs that give everyone in a stratum the same chance: SRS, ODS and CSODS."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from twophase.data.arguments import number, whole_number
from twophase.data.columns import column, labels, model_values, plain, refuse_blanks
from twophase.data.outcome import Levels, Outcome, read_outcome
from twophase.data.selection import as_probabilities
from twophase.designs.design import Design, Plan, checked_size
from twophase.errors import TwoPhaseError, listing, warn
from twophase.model.selection import allocate


def _check_request(n: Any, allocation: Any, probabilities: Any, kind: Any, shape: str) -> None:
    request = {"n": n, "allocation": allocation, "probabilities": probabilities}
    given = [name for name, value in request.items() if value is not None]
    if len(given) != 1:
        raise TwoPhaseError(
            f"Give exactly one of n, allocation and probabilities; got {listing(given) or 'none'}."
        )
    if n is not None:
        whole_number(n, "n", 1)
        return
    table = request[given[0]]
    if not isinstance(table, kind):
        raise TwoPhaseError(f"{given[0]} must be {shape}, not a {type(table).__name__}.")
    values = np.ravel(table) if isinstance(table, pd.DataFrame) else list(dict(table).values())
    if probabilities is not None:
        as_probabilities(values, "probabilities")
    else:
        for value in values:
            whole_number(value, "Each count in the allocation", 0)
    if not any(values):
        raise TwoPhaseError(f"{given[0]} is 0 everywhere, so nobody would be selected.")


def _by_level(table: pd.DataFrame, outcome: Outcome, what: str) -> np.ndarray:
    positions = outcome.positions(table.columns, what)
    known = labels(outcome.levels + (outcome.unused if what == "probabilities" else ()))
    extra = [key for key in table.columns if labels([key])[0] not in known and table[key].any()]
    if extra:
        raise TwoPhaseError(
            f"{what} names level {listing(extra)}, but nobody has it; {outcome.name!r} has "
            f"{listing(outcome.levels)}. Remove it."
        )
    return table.to_numpy(dtype=float)[:, positions]


def _stratified_plan(
    outcome: Outcome,
    group: np.ndarray,
    groups: tuple[Any, ...],
    n: int | None,
    allocation: pd.DataFrame | None,
    probabilities: pd.DataFrame | None,
) -> Plan:
    levels = len(outcome.levels)
    sizes = np.bincount(group * levels + outcome.codes, minlength=len(groups) * levels)
    sizes = sizes.reshape(-1, levels)
    if probabilities is not None:
        rates = _by_level(probabilities, outcome, "probabilities")
        return Plan(outcome, rates.T[:, group], True, group, groups)
    if allocation is not None:
        counts = _by_level(allocation, outcome, "allocation")
        for g, j in np.argwhere(counts > sizes)[:1]:
            where = f" in group {listing([groups[g]])}" if len(groups) > 1 else ""
            raise TwoPhaseError(
                f"The allocation asks for {counts[g, j]:.0f} at level "
                f"{listing([outcome.levels[j]])}{where}, which has only {sizes[g, j]}. Lower it."
            )
    else:
        size = checked_size(n, len(group))
        if size < np.count_nonzero(sizes):
            raise TwoPhaseError(
                f"n is {size}, too few to take one from each of the {np.count_nonzero(sizes)} "
                "strata. Raise n, or use fewer levels or groups."
            )
        counts = allocate(sizes, size)
    # Had an empty stratum held someone, its floor would have taken them.
    rates = np.where(sizes > 0, counts / np.maximum(sizes, 1), 1.0)
    return Plan(outcome, rates.T[:, group], True, group, groups)


@dataclass(frozen=True, eq=False, repr=False)
class SRS(Design):
    """Simple random sampling: everyone has the same chance.

    Parameters
    ----------
    outcome
        The outcome's column.
    n
        How many to measure.
    levels
        The outcome's levels, lowest first. Needed for text that is not an ordered categorical.

    Examples
    --------
    >>> cohort = tp.simulate_cohort(scenario=2, size=1500, seed=1)
    >>> int(tp.SRS("y", n=400).draw(cohort, seed=1).selected.sum())
    400
    """

    outcome: str
    _: KW_ONLY
    n: int
    levels: Levels = None

    def __post_init__(self) -> None:
        whole_number(self.n, "n", 1)

    def _plan(self, cohort: pd.DataFrame) -> Plan:
        outcome = read_outcome(cohort, self.outcome, self.levels)
        chance = np.array(checked_size(self.n, len(cohort)) / len(cohort))
        return Plan.ungrouped(outcome, chance, by_level=False)


@dataclass(frozen=True, eq=False, repr=False)
class ODS(Design):
    """Outcome-dependent sampling: the chance depends on the level. The paper's section 3.1.

    Give one of `n`, `allocation={level: count}` and `probabilities={level: chance}`. From `n`, a
    fifth is shared evenly among the levels, and the rest goes where it makes the outcome vary
    most: the two ends. The other arguments are as in `SRS`.

    Examples
    --------
    >>> cohort = tp.simulate_cohort(scenario=2, size=1500, seed=1)
    >>> design = tp.ODS("y", allocation={1: 240, 2: 25, 3: 25, 4: 110})
    >>> design.draw(cohort, seed=1).counts()["phase2"].tolist()
    [240, 25, 25, 110]
    """

    outcome: str
    _: KW_ONLY
    n: int | None = None
    allocation: Mapping[Any, int] | None = None
    probabilities: Mapping[Any, float] | None = None
    levels: Levels = None

    def __post_init__(self) -> None:
        shape = "a dict of {level: value}"
        _check_request(self.n, self.allocation, self.probabilities, Mapping | pd.Series, shape)

    def _plan(self, cohort: pd.DataFrame) -> Plan:
        outcome = read_outcome(cohort, self.outcome, self.levels)
        allocation, probabilities = (
            None
            if given is None
            else pd.DataFrame([list(dict(given).values())], columns=list(dict(given)))
            for given in (self.allocation, self.probabilities)
        )
        group = np.zeros(len(cohort), dtype=np.intp)
        return _stratified_plan(outcome, group, ("",), self.n, allocation, probabilities)


@dataclass(frozen=True, eq=False, repr=False)
class CSODS(Design):
    """Covariate-stratified ODS: strata are levels within groups. The paper's section 3.2.

    Give one of `n`, `allocation` and `probabilities`; the last two are DataFrames of groups by
    levels. From `n`, the rule is that of `ODS`, within groups.

    Parameters
    ----------
    by
        The covariate. Text, a categorical, or a number with no more values than `groups`, is used
        as it is.
    groups
        For a numeric `by`: how many quantile groups, or a list of cut points, each of which
        closes the group below it. The groups are numbered from 1.

    Examples
    --------
    >>> cohort = tp.simulate_cohort(scenario=2, size=1500, seed=1)
    >>> sample = tp.CSODS("y", by="z1", groups=4, n=400).draw(cohort, seed=1)
    >>> sample.allocation.shape, int(sample.allocation.sum().sum())
    ((4, 4), 400)
    """

    outcome: str
    _: KW_ONLY
    by: str
    groups: int | Sequence[float] = 4
    n: int | None = None
    allocation: pd.DataFrame | None = None
    probabilities: pd.DataFrame | None = None
    levels: Levels = None

    def __post_init__(self) -> None:
        shape = "a DataFrame of groups by levels"
        _check_request(self.n, self.allocation, self.probabilities, pd.DataFrame, shape)
        if self.by == self.outcome:
            raise TwoPhaseError(f"by must be a covariate, not the outcome {self.outcome!r}.")

    def _grouping(self, cohort: pd.DataFrame) -> tuple[np.ndarray, tuple[Any, ...], bool]:
        """Each subject's group, the groups' names, and whether they are ranges of a number."""
        refuse_blanks(cohort, [self.by])
        values = model_values(self.by, column(cohort, self.by))
        if isinstance(values, pd.Categorical):
            return values.codes.astype(np.intp), tuple(map(plain, values.categories)), False
        if isinstance(self.groups, Sequence | np.ndarray):
            cuts = np.sort([number(cut, "Each cut point in groups") for cut in self.groups])
        else:
            count, distinct = whole_number(self.groups, "groups", 1), np.unique(values)
            if len(distinct) <= count:
                return np.searchsorted(distinct, values), tuple(map(plain, distinct)), False
            cuts = np.quantile(values, np.arange(1, count) / count)
        used, group = np.unique(np.searchsorted(cuts, values), return_inverse=True)
        if len(used) <= len(cuts):
            warn(f"{self.by!r} fills only {len(used)} of the {len(cuts) + 1} groups asked for.")
        return group, tuple(range(1, len(used) + 1)), True

    def _plan(self, cohort: pd.DataFrame) -> Plan:
        outcome = read_outcome(cohort, self.outcome, self.levels)
        group, groups, are_ranges = self._grouping(cohort)

        def in_group_order(table: pd.DataFrame | None) -> pd.DataFrame | None:
            if table is None:
                return None
            given, wanted = labels(table.index), labels(groups)
            for names in (wanted, [f"Q{name}" for name in wanted]):
                if sorted(given) == sorted(names):
                    return table.iloc[[given.index(name) for name in names]]
            if are_ranges and len(given) == len(wanted):
                return table  # rows under other names are taken as lowest first
            raise TwoPhaseError(
                f"The table's rows are {listing(table.index)}, but the groups of {self.by!r} are "
                f"{listing(groups)}. Give one row for each group."
            )

        allocation, probabilities = map(in_group_order, (self.allocation, self.probabilities))
        plan = _stratified_plan(outcome, group, groups, self.n, allocation, probabilities)
        return replace(plan, covariates=(self.by,))
