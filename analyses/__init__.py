"""Analyses that use maximum likelihood and the posterior together.

The modules that users meet:

- `crosscheck`: `cross_check` and its result, which say whether a fit's standard errors can be reported.
- `analysis`: the result of the automatic analysis, `armacheck.analyze`.
- `comparison`: `compare`, which ranks models by their predictions and marginal likelihoods.
- `plots` and `sampler_plots`: figures of series, fits and posteriors.

The modules behind an analysis:

- `record`: what an analysis holds, and `run_analysis`, which makes that from a series.
- `backtest`: the analysis again at earlier origins.
- `storage`: the record as JSON.

The folders that do the work:

- `effects`: intervals for the user's coefficients that average over models of the errors.
- `check`: the verdict of a cross-check, its causes, and the intervals to report.
- `candidates`: the fitting and the comparison of an analysis' candidate models.
- `automatic`: the automatic choice of a model, by Box and Jenkins' cycle of identification, estimation and checking.
- `mixture`: forecasts that average over the models which that choice considered, and a few simple ones.
- `figures`: the drawing of each figure.
- `report`: the HTML report.
"""
