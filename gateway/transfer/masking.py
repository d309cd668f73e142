"""Phone numbers as a read-only colleague sees them, in the console and in exports."""

import re

from extraction.normalise import ascii_digits, visible
from gateway.common import phones

_LONG_NUMBER = re.compile(r"\d{8,}")


def masked_number(dialled: str) -> str:
    """With Latin letters, which keep its two ends in their order inside Arabic text."""
    return f"{dialled[:3]}xxxx{dialled[-3:]}" if len(dialled) > 8 else "xxxx"


def masked_text(text: str, region: str) -> str:
    """Without whatever is struck from an ad for its buyers. A text with no number comes back as it is."""
    plain = ascii_digits(visible(text))
    struck = phones.without_contacts(_LONG_NUMBER.sub(lambda found: masked_number(found[0]), plain), region)
    return text if struck == plain else struck
