"""A model with its data as plain JSON, which is the part that all saved results share.

- designs.py: the conversion of a `Design` to a dictionary that JSON can hold, and back.
"""

from .designs import decode_design, decode_model, encode_design, encode_model

__all__ = ["decode_design", "decode_model", "encode_design", "encode_model"]
