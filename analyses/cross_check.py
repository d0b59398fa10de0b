"""Maximum likelihood beside the posterior."""

from dataclasses import dataclass

import pandas as pd

from ..mle.display import Summary, interval, number
from ..mle.findings import Finding
from ..mle.fitted import describe
from ..mle.result import Fit
from ..posterior.result import Posterior


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck:
    """Whether a fit's table can be reported as it stands. `cross_check` makes one."""

    fit: Fit
    posterior: Posterior
    table: pd.DataFrame
    verdict: str
    findings: list[Finding]

    def summary(self) -> Summary:
        """The verdict, the main columns of `table` and the findings, for a terminal or a notebook."""
        rows = {
            row.Index: [
                *(number(value, row.sd) for value in (row.estimate, row.std_error)),
                interval(row.wald_lower, row.wald_upper, row.sd),
                *(number(value, row.sd) for value in (row.mean, row.sd)),
                interval(row.lower, row.upper, row.sd),
                f"{row.shift:+.2f}",
                f"{row.width_ratio:.2f}",
            ]
            for row in self.table.itertuples()
        }
        columns = ["ML", "error", "Wald 95%", "mean", "sd", "posterior 95%", "shift", "width"]
        table = pd.DataFrame.from_dict(rows, "index", columns=columns)
        return Summary(describe(self.fit._design), [f"Verdict: {self.verdict}"], table, self.findings)


def cross_check(fit: Fit, posterior: Posterior) -> CrossCheck:
    """Compare a fit with the posterior of the same model."""
    wald = fit.conf_int().add_prefix("wald_")
    table = pd.concat([fit.params, fit.std_errors, wald, posterior.summary()], axis=1)
    table["shift"] = (table["mean"] - table["estimate"]) / table["sd"]
    table["width_ratio"] = (table["upper"] - table["lower"]) / (table["wald_upper"] - table["wald_lower"])
    close = (table["shift"].abs() < 0.5) & table["width_ratio"].between(0.75, 1.33)
    verdict = "inconclusive" if posterior.findings else "agree" if close.drop("sigma2").all() else "disagree"
    return CrossCheck(fit, posterior, table, verdict, posterior.findings + fit.findings)
