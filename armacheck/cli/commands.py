"""The commands."""

from typing import Annotated

import typer

from .. import ARIMA
from . import options as o
from ..progress import working
from .output import fit_fields, show, show_json

app = typer.Typer(
    help="ARIMA models by maximum likelihood, checked against the posterior of the same likelihood.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@app.command()
def check(
    file: o.File = None,
    example: o.Example = None,
    column: o.Column = None,
    time: o.Time = None,
    exog: o.Exog = None,
    order: o.Order = None,
    seasonal: o.Seasonal = None,
    likelihood: o.Likelihood = "exact",
    constant: o.Constant = None,
    boxcox: o.BoxCox = None,
    draws: Annotated[int, typer.Option(help="Draws to keep from each chain.")] = 1000,
    chains: Annotated[int, typer.Option(help="The number of chains.")] = 4,
    seed: o.Seed = 1,
    as_json: o.Json = False,
) -> None:
    """Fit a model, sample its posterior, and say whether the ML table can be reported as it stands."""
    y, regressors = o.Source(file, example, column, time, exog).read()
    model = ARIMA(y, *o.orders(order, seasonal), regressors, constant, likelihood, boxcox=o.power(boxcox))
    with working("Fitting"):
        result = model.fit()
    with working("Sampling"):
        from .. import cross_check

        checked = cross_check(result, model.sample(draws, chains, seed))
    if as_json:
        extra = {"verdict": checked.verdict, "findings": checked.findings, "table": checked.table, "seed": seed}
        show_json(fit_fields(result) | extra)
    else:
        show(checked.summary())


@app.command()
def fit(
    file: o.File = None,
    example: o.Example = None,
    column: o.Column = None,
    time: o.Time = None,
    exog: o.Exog = None,
    order: o.Order = None,
    seasonal: o.Seasonal = None,
    likelihood: o.Likelihood = "exact",
    constant: o.Constant = None,
    boxcox: o.BoxCox = None,
    seed: o.Seed = 1,
    as_json: o.Json = False,
) -> None:
    """Fit a model by maximum likelihood."""
    y, regressors = o.Source(file, example, column, time, exog).read()
    model = ARIMA(y, *o.orders(order, seasonal), regressors, constant, likelihood, boxcox=o.power(boxcox))
    with working("Fitting"):
        result = model.fit()
    if as_json:
        show_json(fit_fields(result))
    else:
        show(result.summary())
