"""What saved files share: atomic writes, checksums, and a design as JSON."""

from .files import decode_design, encode_design, replacing, seal, unseal

__all__ = ["decode_design", "encode_design", "replacing", "seal", "unseal"]
