"""The PyMC model that users get from `ARIMA.to_pymc`. Importing this folder imports PyMC.

Its free variables are the parameters themselves, under their own names and in the data's units. So draws of the
parameters are all that PyMC's functions need, whichever sampler made them, and `pm.do` on a parameter acts on the
likelihood.

- `build.py`: `named_model`, which assembles the model. Start here.
- `coefficients.py`: the ARMA coefficients.
- `regression.py`: the mean or drift and the other regression coefficients.
- `variables.py`: a variable that has a prior and a starting value.
- `simulation.py`: the Op that simulates the series, for PyMC's predictive functions.
"""

from .build import named_model

__all__ = ["named_model"]
