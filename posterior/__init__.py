"""Priors, the PyMC model and sampling. Importing this imports PyMC."""
