"""ArviZ's checks of a posterior, sized for the report. All return a matplotlib figure."""

from collections.abc import Callable
from typing import Any

import arviz_plots
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from armacheck.models.data import boxcox, difference
from armacheck.posterior import predictive as replication
from armacheck.posterior.priors import variable_name
from armacheck.posterior.result import Posterior, draws_of
from armacheck.support.basics import ModelError, check_choice

from .style import PANEL, styled

REPLICATES = 60


def _drawn(plot: Callable[..., Any], tree: xr.DataTree, title: str, labels: tuple[str, str], **options: Any) -> Figure:
    figure: Figure = plot(tree, backend="matplotlib", figure_kwargs={"figsize": PANEL}, **options).viz["figure"].item()
    for text in figure.texts:
        text.set_visible(False)
    figure.axes[0].set(xlabel=labels[0], ylabel=labels[1])
    figure.axes[0].set_title(title, fontsize=11)
    figure.axes[0].tick_params(labelsize=9.5)
    return figure


def _one(posterior: Posterior, name: str) -> xr.DataTree:
    check_choice(name, "name", draws_of(posterior).design.specification.free_names)
    return xr.DataTree.from_dict({"posterior": posterior.idata["posterior"].to_dataset()[[variable_name(name)]]})


@styled
def trace(posterior: Posterior, name: str) -> Figure:
    """One parameter's draws in order, a colour for each chain."""
    return _drawn(
        arviz_plots.plot_trace,
        _one(posterior, name),
        f"Trace of {name}",
        ("draw", ""),
        visuals={"trace": {"linewidth": 0.4, "alpha": 0.7}},
    )


@styled
def rank(posterior: Posterior, name: str) -> Figure:
    """Each chain's ranks among all draws, as their departure from uniform."""
    return _drawn(
        arviz_plots.plot_rank,
        _one(posterior, name),
        f"Ranks of {name}",
        ("fractional rank", "departure from uniform"),
        thin=True,
    )


@styled
def ess(posterior: Posterior, name: str) -> Figure:
    """The effective sample size at each quantile."""
    return _drawn(
        arviz_plots.plot_ess,
        _one(posterior, name),
        f"ESS of {name}",
        ("quantile", "effective draws"),
        kind="quantile",
        n_points=12,
    )


@styled
def energy(posterior: Posterior) -> Figure:
    """NUTS's energies and their changes, which should be about as wide."""
    if "energy" not in posterior.idata["sample_stats"]:
        raise ModelError("Only NUTS has energies; this posterior is from SMC.")
    figure = _drawn(arviz_plots.plot_energy, posterior.idata, "Energy", ("", ""), show_bfmi=False)
    outside = figure.legends.pop()  # It would take half of so small a figure.
    figure.axes[0].legend(
        list(filter(None, outside.legend_handles)), [text.get_text() for text in outside.get_texts()], loc="upper right"
    )
    return figure


@styled
def predictive(posterior: Posterior) -> Figure:
    """The distribution of the differenced series among those of series simulated from the posterior."""
    design, params = draws_of(posterior).design, draws_of(posterior).params
    paths = np.full((1 + REPLICATES, design.observations.values.size), design.observations.values)
    chosen = params[np.linspace(0, len(params) - 1, REPLICATES).astype(int)]
    paths[1:, design.likelihood_rows] = replication.replicate(design, chosen, np.random.default_rng(posterior.seed))
    lags = design.specification.difference_lags
    transformed = design.specification.boxcox is not None
    if transformed:
        power = params[:, -1].mean() if design.specification.boxcox == "mle" else design.power
        paths = boxcox.transform(np.log(paths), power)
    changes = difference(paths.T, lags).T
    changes = changes[np.isfinite(changes).sum(axis=1) == np.isfinite(changes[0]).sum()][:, np.isfinite(changes[0])]
    groups = {
        "observed_data": xr.Dataset({"y": ("time", changes[0])}),
        "posterior_predictive": xr.Dataset(
            {"y": (("chain", "draw", "time"), changes[None, 1:])}, {"chain": [0], "draw": np.arange(len(changes) - 1)}
        ),
    }
    labels = (
        design.observations.name + ", transformed" * transformed + ", differenced" * bool(lags),
        "cumulative share",
    )
    return _drawn(
        arviz_plots.plot_ppc_dist,
        xr.DataTree.from_dict(groups),
        "Data (black) and simulations",
        labels,
        kind="ecdf",
        num_samples=len(changes) - 1,
    )
