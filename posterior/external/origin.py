"""Which sampler made a posterior's draws, and what to try if it failed.

These attributes of a posterior say where its draws came from. Users' files hold them.

- `sampler` is the argument of `ARIMA.sample`, or else what the user's tree shows (see `identify_origin`).
- `moves` is the algorithm: "nuts", "jumps" (independence Metropolis), "smc" or "unknown".
- `source` is "tree" for draws that the user brought, and "pymc" for those that `ARIMA.sample` had PyMC make. It is
  absent for armacheck's own samplers.
- `mismatch` describes how those draws differ from the posterior. It is empty if they do not.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import xarray as xr

UNKNOWN = "unknown"

_NUTS_NAMES = {
    "pymc": "PyMC's NUTS",
    "nutpie": "nutpie's NUTS",
    "numpyro": "NumPyro's NUTS",
    "blackjax": "BlackJAX's NUTS",
}


class Origin(NamedTuple):
    """The attributes `sampler` and `moves` of a posterior. The module's docstring describes them."""

    sampler: str
    moves: str


def identify_origin(idata: xr.DataTree) -> Origin:
    """Tell which sampler made a tree, from the library that its attributes name and the statistics that it holds."""
    if "sampler" in idata.attrs and "wanted_ess" in idata.attrs:  # The tree is some `Posterior.idata`.
        sampler = str(idata.attrs["sampler"])
        return Origin(sampler, str(idata.attrs.get("moves", sampler)))

    statistics = idata["sample_stats"].to_dataset() if "sample_stats" in idata.children else xr.Dataset()
    if "log_marginal_likelihood" in statistics and "beta" in statistics:
        return Origin("smc", "smc")

    # PyMC's name is on the groups that it adds to another library's tree, so the posterior's own is asked first.
    libraries = (holder.attrs.get("inference_library") for holder in (idata["posterior"], statistics, idata))
    library = str(next(filter(None, libraries), UNKNOWN)).partition(".")[0]
    is_nuts = any(name in statistics for name in ("tree_depth", "depth", "diverging"))
    return Origin(library, "nuts" if is_nuts else UNKNOWN)


def is_external(attrs: Mapping[Any, Any]) -> bool:
    """Return whether a posterior with these attributes was made from a tree, and not by armacheck's own samplers."""
    return "source" in attrs


def is_mismatched(attrs: Mapping[Any, Any]) -> bool:
    """Return whether the draws of a posterior with these attributes were found not to be from it."""
    return bool(attrs.get("mismatch"))


def describe_sampler(attrs: Mapping[Any, Any]) -> str:
    """Name the sampler of a posterior with these attributes, in words that can follow "by"."""
    sampler = str(attrs["sampler"])
    if sampler == "nuts":
        return "armacheck's own sampler"
    if sampler == "smc":
        return "PyMC's sequential Monte Carlo"
    if attrs["moves"] == "nuts":
        return _NUTS_NAMES.get(sampler, "NUTS" if sampler == UNKNOWN else f"the NUTS of {sampler}")
    if sampler == "pymc":
        return "a PyMC method other than NUTS"
    return "an unnamed sampler" if sampler == UNKNOWN else sampler


def advice_on_failure(attrs: Mapping[Any, Any]) -> str:
    """Say what to try when the draws of a posterior with these attributes fail their diagnostics."""
    if not is_external(attrs):
        other_sampler = "sampler='smc'" if attrs["sampler"] == "nuts" else "sampler='nuts'"
        return (
            f"Try more draws, {other_sampler}, or a smaller model; a posterior this awkward usually means more terms "
            "than the data support."
        )

    remedy = "more particles" if attrs["moves"] == "smc" else "more draws"
    if attrs["moves"] == "nuts" and attrs["divergent"] > 0:
        remedy += " with a higher target_accept"
    return f"Try {remedy}, or the default sampler of model.sample(), which is made for ridges and several modes."


def advice_on_mismatch(attrs: Mapping[Any, Any]) -> str:
    """Say what may have gone wrong when the draws of a posterior with these attributes are not from it."""
    if attrs["source"] == "pymc":
        return "The sampler has not explored all of it. Use the default sampler of model.sample()."

    if attrs["moves"] == UNKNOWN:
        sampler_fault = "A variational fit may have stopped early, or be too simple for this posterior"
    else:
        sampler_fault = "If they are, the sampler has not explored all of the posterior"
    return (
        "Check that they are for this series, this model and these priors; priors of your own must be given to "
        f"model.posterior_from(idata, priors). {sampler_fault}. Then use model.sample()."
    )
