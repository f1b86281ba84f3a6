"""Whether the permutation test holds its level."""

from typing import Any

from scipy.stats import binom

from ..changes.significance import permutation_test
from .cases import Case, steady
from .study import Findings, Plan, percent

LEVEL, PERMUTATIONS = 0.05, 39
# Without its penalties a search finds changes in noise, so the test alone has to hold the level.
SETTINGS: dict[str, dict[str, Any]] = {
    "independent, greedy": {},
    "shared, exact": {"model": "shared", "search": "exact"},
    "shared, exact, `change_penalty=0.2`": {
        "model": "shared", "search": "exact", "change_penalty": 0.2,
    },
}  # fmt: skip


def level(plan: Plan) -> Findings:
    allowed = 100 * binom.ppf(0.999, plan.draws, LEVEL) / plan.draws
    findings = Findings(
        "The level of the permutation test",
        f"Steady sources of 20 time bins with 100 counts in a full bin, and {PERMUTATIONS} "
        "permutations a draw. The table gives the percentage of draws with p ≤ 0.05. It is far "
        "below 5 at the default penalties, since the search seldom finds a change in noise, and "
        "no change means p = 1. With the penalty cut, the search nearly always finds some, and the "
        "test alone holds the level. With gaps, 40% of the time is lost.",
        ["Fit", "Null", "No gaps", "With gaps"],
    )
    target = f"at most 5%, within sampling error (up to {allowed:.1f}% in {plan.draws} draws)"
    for name, options in SETTINGS.items():
        for null in ("bins", "photons"):
            row = [name, null]
            for case in (steady(20, 100), steady(20, 100, gaps=True)):
                rate = _rejections(plan, case, null, options)
                row.append(f"{rate:.1f}")
                findings.require(target, f"{name}, {null}, {case.name}", rate <= allowed)
            findings.rows.append(row)
    return findings


def _rejections(plan: Plan, case: Case, null: str, options: dict[str, Any]) -> float:
    def trial(draw: int) -> bool:
        table = case.draw(plan.seed, draw)
        test = permutation_test(table, PERMUTATIONS, null, seed=draw, workers=1, **options)
        return test.p_value <= LEVEL

    return percent(plan.repeat(f"Testing {case.name}", trial))
