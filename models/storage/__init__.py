"""What saved files share: atomic writes, checksums, and a design as JSON."""

from .files import decode_design, decode_model, encode_design, encode_model, replacing, seal, unseal

__all__ = ["decode_design", "decode_model", "encode_design", "encode_model", "replacing", "seal", "unseal"]
