"""The numba kernels behind the Ops.

Polynomials are stored from the constant term up, so φ(L) is (1, −ar1, …) and θ(L) is (1, ma1, …).
A pullback takes its kernel's inputs, then its outputs, then the cotangents of the differentiable
outputs. `x_bar` is the cotangent of `x`. Loops are spelled out because they compile several times
faster than array expressions.
"""
