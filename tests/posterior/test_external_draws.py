"""Draws from other samplers: `posterior_from`, and the test that they come from this posterior."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import armacheck as ac
from armacheck.posterior.external import describe_mismatches

HURON = ac.ARIMA(ac.datasets.load("lake_huron"), order=(2, 0, 0))
DIMS = ("chain", "draw")


def tree_of(variables, attrs=None, **groups):
    posterior = xr.Dataset({name: (DIMS, values) for name, values in variables.items()}, attrs=attrs)
    return xr.DataTree.from_dict({"posterior": posterior, **groups})


def variables_of(posterior):
    return {name: values.to_numpy(copy=True).reshape(4, -1) for name, values in posterior.draws.items()}


def codes(result):
    return [finding.code for finding in result.findings]


def sticky(variables, shape, autocorrelation, generator):
    """Chains that stay where they are with the given probability, and otherwise take the next of the given draws."""
    rows = (generator.random(shape) >= autocorrelation).cumsum().reshape(shape)
    return {name: values.ravel()[rows] for name, values in variables.items()}


@pytest.fixture(scope="module")
def huron():
    return HURON.sample(seed=1)


@pytest.fixture(scope="module")
def white_noise():
    """A model, and exact draws of its posterior under flat priors, which owe nothing to our likelihood or samplers."""
    generator = np.random.default_rng(0)
    y = generator.normal(3, 2, 40)
    shape = (4, 15_000)
    sigma2 = stats.invgamma((y.size - 3) / 2, scale=y.size * y.var() / 2).rvs(shape, generator)
    mean = generator.normal(y.mean(), np.sqrt(sigma2 / y.size))
    return ac.ARIMA(y, order=(0, 0, 0)), {"mean": mean, "sigma2": sigma2}


def test_our_own_draws_come_back_unchanged(huron):
    before = huron.idata.copy(deep=True)
    posterior = HURON.posterior_from(huron.idata)
    assert huron.idata.identical(before)
    assert posterior.findings == []
    assert posterior.draws.equals(huron.draws)
    assert posterior.forecast(3).equals(huron.forecast(3))
    for group in ("log_likelihood", "log_prior", "sample_stats"):
        xr.testing.assert_allclose(posterior.idata[group].to_dataset(), huron.idata[group].to_dataset())

    expected = ac.cross_check(HURON.fit(), huron)
    check = ac.cross_check(HURON.fit(), huron.idata)
    assert (check.verdict, check.findings) == (expected.verdict, expected.findings)
    assert check.intervals.equals(expected.intervals)


def test_the_posterior_shares_no_array_with_the_tree(huron):
    statistics = xr.Dataset({"diverging": (DIMS, np.zeros((4, 1000), bool))})
    idata = tree_of(variables_of(huron), sample_stats=statistics)
    posterior = HURON.posterior_from(idata)
    idata["posterior"]["ar1"].values[:] = 0
    idata["sample_stats"]["diverging"].values[:] = True
    assert posterior.draws.equals(huron.draws)
    assert not posterior.idata["sample_stats"]["diverging"].any()


def test_the_order_of_the_dimensions_does_not_matter(huron):
    transposed = tree_of(variables_of(huron))["posterior"].to_dataset().transpose("draw", "chain")
    assert HURON.posterior_from(xr.DataTree.from_dict({"posterior": transposed})).draws.equals(huron.draws)


@pytest.mark.parametrize(
    "arguments",
    [
        {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 4), "fixed": {"sma1": -0.8}},
        {"order": (1, 0, 0), "likelihood": "restricted", "exog": "y"},
        {"order": (2, 0, 0), "likelihood": "conditional", "fixed": {"ar2": 0}, "boxcox": 0.5},
    ],
)
def test_gaps_fixed_values_and_reserved_names_pass(arguments):
    y = ac.datasets.load("presidents")
    if "exog" in arguments:
        arguments = arguments | {"exog": {"y": np.cos(np.arange(len(y)))}}
    if "boxcox" in arguments:
        y = y.dropna().to_numpy()
    model = ac.ARIMA(y, **arguments)
    original = model.sample(seed=1)
    posterior = model.posterior_from(original.idata)
    assert posterior.findings == []
    assert posterior.draws.equals(original.draws)


@pytest.mark.parametrize(("shape", "autocorrelation"), [((4, 1000), 0.8), ((1, 500), 0.0), ((100, 20), 0.0)])
def test_exact_draws_pass(white_noise, shape, autocorrelation):
    model, exact = white_noise
    variables = sticky(exact, shape, autocorrelation, np.random.default_rng(1))
    assert ac.cross_check(model.fit(), tree_of(variables)).verdict != "inconclusive"


def test_a_very_long_run_passes_though_it_is_rounded(white_noise):
    model, exact = white_noise
    rounded = {name: values.round(2).astype(np.float32) for name, values in exact.items()}
    assert model.posterior_from(tree_of(rounded)).findings == []


@pytest.mark.parametrize(
    ("factor", "shift", "fault"),
    [(4 / 3, 0, "vary too much"), (2 / 3, 0, "vary too little"), (1, 0.5, "are too high"), (1, -0.5, "are too low")],
)
def test_a_wrong_spread_or_centre_is_inconclusive_and_is_named(white_noise, factor, shift, fault):
    model, exact = white_noise
    variables = sticky(exact, (4, 1000), 0.5, np.random.default_rng(2))
    mean = variables["mean"]
    variables["mean"] = mean.mean() + factor * (mean - mean.mean()) + shift * mean.std()

    check = ac.cross_check(model.fit(), tree_of(variables))
    assert (check.verdict, codes(check)[0]) == ("inconclusive", "wrong_posterior")
    assert f"the draws of mean {fault}" in check.findings[0].message
    assert "sigma2" not in check.findings[0].message
    assert check.headline.startswith("The draws are not from this posterior")


def test_the_rates_of_rejection_with_a_skewed_heavy_tailed_posterior():
    generator = np.random.default_rng(3)

    def is_rejected(factor, shift):
        normals = generator.normal(size=(2, 4000))
        pool = {"x": np.sinh(factor * normals[0] + shift), "loglik": normals[1]}
        draws = np.dstack(list(sticky(pool, (4, 500), 0.6, generator).values()))
        reference = np.dstack([np.sinh(generator.normal(size=(4, 1000))), generator.normal(size=(4, 1000))])
        return bool(describe_mismatches(["x"], draws, reference))

    assert np.mean([is_rejected(1, 0) for _ in range(100)]) <= 0.03
    for factor, shift in [(4 / 3, 0), (2 / 3, 0), (1, 0.5)]:
        assert np.mean([is_rejected(factor, shift) for _ in range(20)]) >= 0.9


def test_a_small_missed_mode_is_found():
    generator = np.random.default_rng(4)
    draws, reference = generator.normal(size=(2, 4, 1000, 2))
    reference[..., 0] -= 10 * (generator.random((4, 1000)) < 0.04)
    (description,) = describe_mismatches(["ma1"], draws, reference)
    assert description.startswith("the draws of ma1")

    # A lost tail hardly changes the centre or the spread, so only the range shows it.
    draws = generator.normal(size=(4, 1000, 2))
    draws[..., 0] = np.maximum(draws[..., 0], -1.7)
    (description,) = describe_mismatches(["ma1"], draws, generator.normal(size=(4, 1000, 2)))
    assert "never reach the lowest" in description


def test_right_margins_with_the_wrong_dependence_are_found():
    model = ac.ARIMA(ac.datasets.load("www_usage"), order=(1, 1, 1))
    generator = np.random.default_rng(5)
    variables = variables_of(model.sample(seed=1))
    shuffled = {name: generator.permuted(values, axis=1) for name, values in variables.items()}
    (finding,) = model.posterior_from(tree_of(shuffled)).findings
    assert "jointly" in finding.message


def test_another_series_is_not_blamed_on_the_fit(huron, tmp_path):
    other = ac.ARIMA(ac.datasets.load("lh"), order=(2, 0, 0))
    check = ac.cross_check(other.fit(), huron.idata)
    assert check.verdict == "inconclusive"
    assert "the draws of mean are too high (median 579" in check.findings[0].message

    # The intervals and the marks of failure come from draws that are right.
    expected = ac.cross_check(other.fit(), other.sample(seed=check.posterior.seed))
    assert check.table["agrees"].equals(expected.table["agrees"])
    np.testing.assert_allclose(check.intervals[["lower", "upper"]], expected.intervals[["lower", "upper"]], atol=0.05)
    assert check.quantity("ar1 + ar2")["upper"] == pytest.approx(expected.quantity("ar1 + ar2")["upper"], abs=0.02)

    check.posterior.save(tmp_path / "posterior.nc")
    loaded = ac.load(tmp_path / "posterior.nc")
    assert loaded.findings == check.posterior.findings
    assert ac.cross_check(other.fit(), loaded).verdict == "inconclusive"


def test_draws_outside_the_support_are_inconclusive_and_predict_nothing(huron, tmp_path):
    variables = variables_of(huron)
    variables["ar1"][0, :3] = 2.5
    variables["sigma2"][1, 0] = -1
    check = ac.cross_check(HURON.fit(), tree_of(variables))
    message = check.findings[0].message
    assert check.verdict == "inconclusive"
    assert "sigma2 is not positive in 1 of" in message
    assert "ar1, ar2 is not stationary in 3 of" in message

    posterior = check.posterior
    for predict in (
        lambda: posterior.forecast(2),
        lambda: posterior.forecast_paths(2),
        posterior.predictive,
        lambda: ac.compare({"a": posterior}),
    ):
        with pytest.raises(ac.DataError, match="rules out"):
            predict()

    check.to_html(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "an unnamed sampler" in page
    assert "model.posterior_from(idata)" in page
    assert "are the fit's own" in page


def test_a_draw_that_is_rounded_onto_the_boundary_passes():
    model = ac.ARIMA(np.diff(np.random.default_rng(6).normal(size=80)), order=(0, 0, 1), constant=False)
    variables = {name: values.round(3) for name, values in variables_of(model.sample(seed=1)).items()}
    assert variables["ma1"].min() == -1
    assert model.posterior_from(tree_of(variables)).findings == []


def test_the_priors_must_be_those_of_the_draws():
    import pymc as pm

    model = ac.ARIMA(ac.datasets.load("lh"), order=(1, 0, 0))
    priors = {"ar1": pm.Normal.dist(0, 0.1)}
    under_priors = tree_of(variables_of(model.sample(seed=1, priors=priors)))
    under_defaults = tree_of(variables_of(model.sample(seed=1)))

    assert "the draws of ar1 are too low" in ac.cross_check(model.fit(), under_priors).findings[0].message
    assert "prior_sensitive" in codes(ac.cross_check(model.fit(), model.posterior_from(under_priors, priors)))

    # A MAP fit supplies its own priors.
    map_fit = model.fit_map(priors)
    right = ac.cross_check(map_fit, under_priors)
    wrong = ac.cross_check(map_fit, under_defaults)
    assert right.verdict != "inconclusive"
    assert (wrong.verdict, codes(wrong)[0]) == ("inconclusive", "wrong_posterior")
    np.testing.assert_allclose(wrong.intervals.loc["ar1", "upper"], right.intervals.loc["ar1", "upper"], atol=0.03)


def test_divergences_count_and_follow_a_selection_of_the_draws(huron):
    diverging = np.zeros((4, 1000), bool)
    diverging[:, :20] = True
    coordinates = {"chain": np.arange(4), "draw": np.arange(1000)}
    variables = {"diverging": (DIMS, diverging), "divergence_message": (DIMS, np.full((4, 1000), None))}
    idata = tree_of(
        variables_of(huron), {"inference_library": "nutpie"}, sample_stats=xr.Dataset(variables, coordinates)
    )
    idata["posterior"] = idata["posterior"].to_dataset().assign_coords(coordinates).isel(draw=slice(0, None, 2))

    check = ac.cross_check(HURON.fit(), idata)
    assert (check.verdict, codes(check)) == ("inconclusive", ["sampler_failed"])
    assert "2.0% of the transitions diverged" in check.findings[0].message
    assert "target_accept" in check.findings[0].message
    assert "4 × 500 draws by nutpie's NUTS" in str(check)
    assert int(check.posterior.idata["sample_stats"]["diverging"].sum()) == 40

    idata["posterior"] = idata["posterior"].to_dataset().sel(draw=slice(20, None))
    assert codes(HURON.posterior_from(idata)) == []


@pytest.mark.parametrize(("energy_error", "expected"), [(np.inf, []), (2000.0, ["sampler_failed"])])
def test_a_step_out_of_the_region_is_no_divergence(energy_error, expected):
    model = ac.ARIMA(ac.datasets.load("lh"), order=(2, 0, 0), fixed={"ar2": 0})
    variables = variables_of(model.sample(seed=1))
    diverging = np.tile(np.arange(1000) < 50, (4, 1))
    statistics = xr.Dataset(
        {"diverging": (DIMS, diverging), "max_energy_error": (DIMS, np.where(diverging, energy_error, 1))}
    )
    assert codes(model.posterior_from(tree_of(variables, sample_stats=statistics))) == expected


def test_the_ragged_statistics_of_smc_are_kept_and_saved(huron, tmp_path):
    betas = np.array([[0.1, 1.0], [0.1, 0.5, 1.0], [1.0], [0.2, 1.0]], object)
    statistics = xr.Dataset({"beta": ("chain", betas), "log_marginal_likelihood": ("chain", betas)})
    HURON.posterior_from(tree_of(variables_of(huron), sample_stats=statistics)).save(tmp_path / "smc.nc")

    loaded = ac.load(tmp_path / "smc.nc")
    np.testing.assert_array_equal(loaded.idata["sample_stats"]["beta"][:2], [[0.1, 1, np.nan], [0.1, 0.5, 1]])
    assert "sequential Monte Carlo" in str(ac.cross_check(HURON.fit(), loaded))


@pytest.mark.parametrize("n_draws", [8, 30])
def test_a_short_or_stuck_run_is_inconclusive(huron, n_draws):
    short = {name: values[:, :n_draws] for name, values in variables_of(huron).items()}
    assert codes(HURON.posterior_from(tree_of(short))) == ["sampler_failed"]
    stuck = {name: np.full((1, 10 * n_draws), value) for name, value in HURON.fit().params.items()}
    assert ac.cross_check(HURON.fit(), tree_of(stuck)).verdict == "inconclusive"


def test_one_chain_can_be_compared_with_our_own(huron):
    one_chain = {name: values.reshape(1, -1)[:, :1500] for name, values in variables_of(huron).items()}
    table = ac.compare({"theirs": HURON.posterior_from(tree_of(one_chain)), "ours": huron}, min_observations=85)
    assert table["reliable"].all()
    assert np.ptp(table["elpd"]) < 0.5
    assert np.ptp(table["log_marginal"]) < 4 * np.hypot(*table["log_marginal_se"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda group: group.drop_vars(["ar2", "sigma2"]), "lack ar2, sigma2. They have: mean, ar1"),
        (lambda group: group.assign(ar1=group["ar1"].where(group["draw"] != 7)), "ar1 is NaN or infinite in 4 of"),
        (lambda group: group.assign(ar1=group["ar1"].expand_dims(lag=2)), r"ar1 has the dimensions \(lag: 2, chain"),
        (lambda group: group.isel(chain=0), r"mean has the dimensions \(draw: 1000\)"),
        (lambda group: group.assign(ar1=group["ar1"].astype(str)), "ar1 must be real numbers"),
        (lambda group: group.isel(draw=slice(5)), "too few draws: 4 chains of 5"),
        (lambda group: group.isel(chain=slice(0)), "too few draws: 0 chains"),
    ],
)
def test_a_tree_that_cannot_be_used_gets_a_clear_error(huron, change, message):
    group = change(tree_of(variables_of(huron))["posterior"].to_dataset())
    with pytest.raises(ac.DataError, match=message):
        HURON.posterior_from(xr.DataTree.from_dict({"posterior": group}))


def test_other_arguments_get_a_clear_error(huron):
    with pytest.raises(TypeError, match="DataTree"):
        HURON.posterior_from(variables_of(huron))
    with pytest.raises(ac.DataError, match="no group called posterior"):
        HURON.posterior_from(huron.idata["posterior"])
    with pytest.raises(ac.ModelError, match="Every parameter is fixed"):
        ac.ARIMA([1.0, 2, 4, 3], (0, 0, 0), fixed={"mean": 0, "sigma2": 1}).posterior_from(huron.idata)
