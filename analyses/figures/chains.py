"""ArviZ's checks of the sampler, and the posterior predictive check, each drawn as one panel of the report."""

from collections.abc import Callable
from typing import Any

import arviz_plots
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from armacheck.models.data import boxcox, difference
from armacheck.posterior.predictive import replicate
from armacheck.posterior.priors import variable_name
from armacheck.posterior.result import Posterior, draws_of
from armacheck.support.basics import Matrix, ModelError, check_choice

from .style import PANEL_SIZE, styled

# The number of series that the posterior predictive check simulates.
N_REPLICATES = 60


@styled
def trace(posterior: Posterior, name: str) -> Figure:
    """Plot one parameter's draws in order, with a colour for each chain.

    Args:
        posterior: The result of `ARIMA.sample`.
        name: The name of a free parameter, such as "ar1".

    Returns:
        A matplotlib figure. Chains that have converged overlap, and do not drift.

    Raises:
        TypeError: `posterior` is not a posterior.
        ModelError: `name` is not a free parameter.
    """
    return _arviz_panel(
        arviz_plots.plot_trace,
        _draws_of_parameter(posterior, name),
        title=f"Trace of {name}",
        x_label="draw",
        visuals={"trace": {"linewidth": 0.4, "alpha": 0.7}},
    )


@styled
def rank(posterior: Posterior, name: str) -> Figure:
    """Plot how far each chain's ranks among all the draws of one parameter are from being uniform.

    Args:
        posterior: The result of `ARIMA.sample`, with at least two chains.
        name: The name of a free parameter, such as "ar1".

    Returns:
        A matplotlib figure with a curve for each chain: the empirical distribution function of its ranks, minus the
        uniform one. The curves stay close to zero if the chains have converged.

    Raises:
        TypeError: `posterior` is not a posterior.
        ModelError: `name` is not a free parameter.
    """
    return _arviz_panel(
        arviz_plots.plot_rank,
        _draws_of_parameter(posterior, name),
        title=f"Ranks of {name}",
        x_label="fractional rank",
        y_label="departure from uniform",
        thin=True,
    )


@styled
def ess(posterior: Posterior, name: str) -> Figure:
    """Plot the effective sample size (ESS) for each quantile of one parameter.

    Args:
        posterior: The result of `ARIMA.sample`.
        name: The name of a free parameter, such as "ar1".

    Returns:
        A matplotlib figure. The ends of an interval are reliable if the outer quantiles have an ESS above 400.

    Raises:
        TypeError: `posterior` is not a posterior.
        ModelError: `name` is not a free parameter.
    """
    return _arviz_panel(
        arviz_plots.plot_ess,
        _draws_of_parameter(posterior, name),
        title=f"ESS of {name}",
        x_label="quantile",
        y_label="effective draws",
        kind="quantile",
        n_points=12,
    )


@styled
def energy(posterior: Posterior) -> Figure:
    """Plot the distribution of the sampler's Hamiltonian energy, and that of its change from one draw to the next.

    Args:
        posterior: The result of `ARIMA.sample` with `sampler="nuts"`.

    Returns:
        A matplotlib figure. The two distributions are about equally wide if the sampler explores the tails well.

    Raises:
        TypeError: `posterior` is not a posterior.
        ModelError: The sampler recorded no energies, as with `sampler="smc"`.
    """
    draws_of(posterior)  # This refuses anything but a posterior.
    if "energy" not in posterior.idata["sample_stats"]:
        raise ModelError("Only NUTS has energies; this posterior's sampler recorded none.")
    figure = _arviz_panel(arviz_plots.plot_energy, posterior.idata, title="Energy", show_bfmi=False)

    # ArviZ puts its legend beside the axes, where it would take half of so small a figure. Move it inside.
    arviz_legend = figure.legends.pop()
    handles = [handle for handle in arviz_legend.legend_handles if handle is not None]
    labels = [text.get_text() for text in arviz_legend.get_texts()]
    figure.axes[0].legend(handles, labels, loc="upper right")
    return figure


@styled
def predictive(posterior: Posterior) -> Figure:
    """Compare the distribution of the data with those of series simulated from the posterior.

    The data and the simulations are first transformed and differenced as the model specifies.

    Args:
        posterior: The result of `ARIMA.sample`.

    Returns:
        A matplotlib figure of empirical distribution functions. If the model fits, that of the data (in black) looks
        like one of the 60 simulated ones.

    Raises:
        TypeError: `posterior` is not a posterior.
    """
    design = draws_of(posterior).design
    all_series = _stationary_data_and_replicates(posterior)
    observed = all_series[0]
    replicates = all_series[1:]

    # ArviZ expects the replicates by chain and draw, so they are given as a single chain.
    replicate_coordinates = {"chain": [0], "draw": np.arange(len(replicates))}
    groups = {
        "observed_data": xr.Dataset({"y": ("time", observed)}),
        "posterior_predictive": xr.Dataset({"y": (("chain", "draw", "time"), replicates[None])}, replicate_coordinates),
    }

    x_label = design.observations.name
    if design.specification.boxcox is not None:
        x_label += ", transformed"
    if design.specification.difference_lags:
        x_label += ", differenced"
    return _arviz_panel(
        arviz_plots.plot_ppc_dist,
        xr.DataTree.from_dict(groups),
        title="Data (black) and simulations",
        x_label=x_label,
        y_label="cumulative probability",
        kind="ecdf",
        num_samples=len(replicates),
    )


def _stationary_data_and_replicates(posterior: Posterior) -> Matrix:
    """Return the data in row 0 and a simulated series in each later row, all transformed and differenced.

    Times at which the differenced data are missing are left out, and so is any simulation that is not finite at the
    other times.
    """
    design = draws_of(posterior).design
    params = draws_of(posterior).params
    specification = design.specification
    data = design.observations.values

    # Every row starts as a copy of the data, since the values that the likelihood conditions on are not simulated.
    series = np.full((1 + N_REPLICATES, data.size), data)
    evenly_spaced = np.linspace(0, len(params) - 1, N_REPLICATES).astype(int)
    generator = np.random.default_rng(posterior.seed)
    series[1:, design.likelihood_rows] = replicate(design, params[evenly_spaced], generator)

    if specification.boxcox is not None:
        # An estimated Box-Cox power is the last parameter. All the series are put on the scale of its posterior mean.
        power = params[:, -1].mean() if specification.boxcox == "mle" else design.power
        series = boxcox.transform(np.log(series + specification.shift), power)
    differenced = difference(series.T, specification.difference_lags).T

    is_finite = np.isfinite(differenced)
    is_observed_time = is_finite[0]
    is_complete_series = is_finite.sum(axis=1) == is_observed_time.sum()
    return np.asarray(differenced[is_complete_series][:, is_observed_time])


def _draws_of_parameter(posterior: Posterior, name: str) -> xr.DataTree:
    """Return the draws of one free parameter in ArviZ's format."""
    check_choice(name, "name", draws_of(posterior).design.specification.free_names)
    draws = posterior.idata["posterior"].to_dataset()[[variable_name(name)]]
    return xr.DataTree.from_dict({"posterior": draws})


def _arviz_panel(
    plot: Callable[..., Any], data: xr.DataTree, *, title: str, x_label: str = "", y_label: str = "", **options: Any
) -> Figure:
    """Call an ArviZ plotting function with `options`, at the size of a panel, and replace its titles and labels."""
    collection = plot(data, backend="matplotlib", figure_kwargs={"figsize": PANEL_SIZE}, **options)
    figure: Figure = collection.viz["figure"].item()
    for text in figure.texts:
        text.set_visible(False)

    axes = figure.axes[0]
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.set_title(title, fontsize=11)
    axes.tick_params(labelsize=9.5)
    return figure
