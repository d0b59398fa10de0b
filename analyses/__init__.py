"""The cross-check, model comparison, plots and the report."""
