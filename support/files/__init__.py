"""What all saved files share: atomic writes, versioned JSON documents, and pandas indexes as JSON."""

from .atomic import atomic_write
from .documents import dump_document, parse_document
from .indexes import decode_index, encode_index

__all__ = ["atomic_write", "decode_index", "dump_document", "encode_index", "parse_document"]
