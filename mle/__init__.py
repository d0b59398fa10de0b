"""Point estimates and frequentist inference. Reach them through `armacheck.ARIMA`."""
