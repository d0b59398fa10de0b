"""Decoding the bytes of a text file whose encoding may be unknown."""

import codecs
import re
from typing import NamedTuple

from armacheck.support.basics import DataError

from .names import normalize_name
from .options import ReadOptions

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The legacy encodings that are considered for a file that is not Unicode. The first, Western European, is the default.
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "cp850", "mac_roman")

# How much of a file is examined to recognise UTF-16, to guess a code page, and to recognise binary content.
UTF16_SAMPLE_BYTES = 4000
CODE_PAGE_SAMPLE_BYTES = 100_000
BINARY_SAMPLE_CHARACTERS = 100_000

# Python puts this character in place of bytes that it cannot decode.
REPLACEMENT_CHARACTER = "\ufffd"


class DecodedText(NamedTuple):
    """The content of a text file.

    Attributes:
        text: The text, with every line ending in a line feed alone.
        guessed_encoding: The encoding if it had to be guessed, so that the user can be told. Otherwise None.
    """

    text: str
    guessed_encoding: str | None


def decode(content: bytes, options: ReadOptions) -> DecodedText:
    """Decode a file with the user's encoding, or else as Unicode, or else with a guessed code page."""
    known_encoding = options.encoding or _utf16_or_utf32(content)
    guessed_encoding = None
    try:
        text = content.decode(known_encoding or "utf-8")
    except (LookupError, UnicodeError) as error:
        if known_encoding:
            raise DataError(
                f"It cannot be read as {known_encoding} ({error}). Name its encoding with --encoding."
            ) from None
        guessed_encoding = _guess_encoding(_sample_for_guessing(content), options)
        text = content.decode(guessed_encoding, "replace")

    # Remove byte-order marks, and the end-of-file character and zero padding that old programs append.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    _require_text(text)

    text = text.replace("\0", REPLACEMENT_CHARACTER)
    if "\r" in text:
        text = re.sub("\r+\n?", "\n", text)
    return DecodedText(text, guessed_encoding)


def _utf16_or_utf32(content: bytes) -> str | None:
    """Recognise UTF-16 or UTF-32 by a byte-order mark, or UTF-16 by its zero bytes. Return None for anything else.

    In UTF-16 every other byte of a number is zero: "12" is 31 00 32 00 in little-endian order.
    """
    for mark, encoding in BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding

    sample = content[:UTF16_SAMPLE_BYTES]
    n_even_zeros = sample[0::2].count(0)
    n_odd_zeros = sample[1::2].count(0)
    many_on_one_side = max(n_even_zeros, n_odd_zeros) > len(sample) / 4
    few_on_the_other = min(n_even_zeros, n_odd_zeros) < len(sample) / 16
    if many_on_one_side and few_on_the_other:
        return "utf-16-be" if n_even_zeros > n_odd_zeros else "utf-16-le"
    return None


def _require_text(text: str) -> None:
    """Refuse a binary file, such as an image, in which over 1% of the characters are control characters."""
    sample = text[:BINARY_SAMPLE_CHARACTERS]
    n_control_characters = len(re.findall("[\0-\x08]", sample))
    if n_control_characters > len(sample) / 100:
        raise DataError("It is not text, an Excel workbook or Parquet. Save it as one of those.")


def _sample_for_guessing(content: bytes) -> bytes:
    """Return the start of a file, and the lines from the first one that is not ASCII, which may come much later."""
    first_non_ascii = re.search(b"[\x80-\xff]", content)
    position = first_non_ascii.start() if first_non_ascii else 0
    line_start = content.rfind(b"\n", 0, position) + 1

    opening = content[: min(line_start, CODE_PAGE_SAMPLE_BYTES // 10)]
    end = line_start + CODE_PAGE_SAMPLE_BYTES
    sample = opening + content[line_start:end]
    if end >= len(content):
        return sample

    # End with a whole line, so that no character of several bytes is cut in two.
    last_line_break = max(sample.rfind(b"\n"), sample.rfind(b"\r"))
    return sample[: last_line_break + 1]


def _guess_encoding(sample: bytes, options: ReadOptions) -> str:
    """Guess the encoding of a file that is not valid UTF-8.

    Digits are the same in every code page, so a wrong guess can garble names but never numbers.
    """
    # If under a third of the non-ASCII characters are invalid, the file is UTF-8 that was cut off or slightly damaged.
    as_utf8 = sample.decode("utf-8", "replace")
    n_invalid = as_utf8.count(REPLACEMENT_CHARACTER)
    n_non_ascii = len(re.findall("[^\0-\x7f]", as_utf8))
    if 3 * n_invalid < n_non_ascii:
        return "utf-8"

    # If the user asked for a column such as "Цена", the right code page is one in which that name occurs.
    column_names = options.mentioned_columns
    if not all(name.isascii() for name in column_names):
        for code_page in CODE_PAGES:
            text = normalize_name(sample.decode(code_page, "replace"))
            if all(normalize_name(name) in text for name in column_names):
                return code_page

    # Western text has isolated accents, as in "année". Four non-ASCII bytes in a row suggest another script.
    if re.search(b"[\x80-\xff]{4}", sample):
        from charset_normalizer import from_bytes

        best_match = from_bytes(sample, cp_isolation=list(CODE_PAGES)).best()
        if best_match:
            return best_match.encoding

    return CODE_PAGES[0]
