"""What all saved files share, whatever result they hold.

- atomic.py: writing a file so that a failure leaves the earlier version intact.
- documents.py: the JSON document around a saved result, with its format version and checksum.
- indexes.py: a pandas index as JSON.
"""

from .atomic import atomic_write
from .documents import dump_document, parse_document
from .indexes import decode_index, encode_index

__all__ = ["atomic_write", "decode_index", "dump_document", "encode_index", "parse_document"]
