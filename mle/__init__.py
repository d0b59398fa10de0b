"""Maximum likelihood estimation and frequentist inference. Users reach it through `armacheck.ARIMA`.

From the optimiser to the standard errors, read these four files in order:

1. `search/estimate.py`. `maximise` is the whole of `ARIMA.fit`: it finds the local maxima of the likelihood from many
   starting values, and takes the Hessian at the highest. The result is an `Estimate`.
2. `optimizers/quasi_newton.py`. BFGS, the optimiser that runs from each starting value.
3. `objectives/finite_differences.py`. The Hessian, by central differences of the exact gradient.
4. `inference/standard_errors.py`. `hessian_standard_errors` gives se(θ̂ᵢ) = √([−∂²ℓ/∂θ∂θ′]⁻¹)ᵢᵢ in the data's units
   (Hamilton 1994, section 5.8). This is what `Fit.std_errors` returns.

The likelihood itself is in `armacheck.models`. Each folder here imports only the folders above it in this list:

- `objectives/`: the log-likelihood as a function for an optimiser, and its derivatives.
- `optimizers/`: BFGS, the classical optimisers, and optimisation under constraints.
- `estimators/`: Yule-Walker, Burg, Hannan-Rissanen and the other estimators that need no optimiser.
- `search/`: the search for the global maximum, from many starting values.
- `checks/`: warnings about a fit (called findings), tests of its residuals, and outliers.
- `inference/`: standard errors, confidence intervals and regions, tests of hypotheses, and information criteria.
- `selection/`: the choice of the differencing and of the orders.

The files at this level turn an `Estimate` into what users receive:

- `fit.py` and `base_fit.py`: the class `Fit`, and the members that it shares with the maximum a posteriori estimate.
- `record.py`: the data that a fit holds. `storage.py` converts that record to and from JSON.
- `forecast.py` and `backtest.py`: forecasts from the end of the series, and from earlier origins.
- `accuracy.py`: the errors, interval scores and coverage of a backtest's forecasts.
- `preliminary.py`: `ARIMA.estimate`, which applies an estimator other than maximum likelihood.
- `display.py`: tables of results for a terminal or a notebook.
"""
