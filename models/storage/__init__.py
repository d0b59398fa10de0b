"""A model with its data as plain JSON, which is the part that all saved results share."""

from .designs import decode_design, decode_model, encode_design, encode_model

__all__ = ["decode_design", "decode_model", "encode_design", "encode_model"]
