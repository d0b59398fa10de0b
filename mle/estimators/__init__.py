"""Preliminary estimators. The modules here work on a zero-mean series; `methods` applies them to a model."""
