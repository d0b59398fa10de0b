"""Running the primitives under JAX, for the samplers numpyro and blackjax.

JAX calls the same machine code as every other back end, so there is still one likelihood. Importing this folder does
not import JAX. That happens only when PyTensor first converts a graph to JAX.

Files:
    registration.py: Telling PyTensor of a conversion, at the moment when it needs one.
    lengths.py: Keeping the lengths of arrays, and so a model's orders, known while JAX traces a graph.
    shapes.py: The shapes of a primitive's results, which JAX must know in advance.
    calls.py: A primitive as a JAX function, with its derivatives.
"""

from .calls import jax_function
from .registration import register_jax_conversion

__all__ = ["jax_function", "register_jax_conversion"]
