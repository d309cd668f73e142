"""Phone numbers: how they are stored (an address), dialled, logged, and kept out of published text."""

import re
from functools import cache

import phonenumbers

from extraction.normalise import ascii_digits, visible

_SIMULATED = "sim:"
_NUMBER_LIKE = re.compile(r"\+?[0-9 ().-]{7,25}")
_DIGIT_RUN = re.compile(r"\+?[0-9](?:[\W_]{0,3}[0-9]){6,}")
_ADDRESS = re.compile(r"(?<!\S)\S*(?:\w@\w|https?://|www\.|\.(?:com|me|net|jo)\b)\S*", re.IGNORECASE)
_SHORTEST_PHONE = 7
_MOST_GROUPS = 30
"""Groups of digits that are worth telling apart, at some 0.4 ms each. In a text with more, every long run is struck."""


def normalise(number: str, region: str) -> str | None:
    """The E.164 form; None for a short code, a name or anything else that is no person's phone."""
    if _home_number(region).fullmatch(number):
        return number
    number = visible(ascii_digits(number)).replace("\u00a0", " ").strip()
    if not _NUMBER_LIKE.fullmatch(number):
        return None
    for candidate in (number, "+" + number):
        try:
            parsed = phonenumbers.parse(candidate, region)
        except phonenumbers.NumberParseException:
            continue
        whole = phonenumbers.is_possible_number_with_reason(parsed) == phonenumbers.ValidationResult.IS_POSSIBLE
        if whole and (candidate is number or phonenumbers.is_valid_number(parsed)):
            return f"+{parsed.country_code}{phonenumbers.national_significant_number(parsed)}"
    return None


def simulated(number: str) -> str:
    """The address of a simulated phone. It is a different person from the real phone with that number."""
    return _SIMULATED + number


def is_simulated(address: str) -> bool:
    return address.startswith(_SIMULATED)


def number_of(address: str) -> str:
    return address.removeprefix(_SIMULATED)


def is_person(address: str) -> bool:
    return number_of(address).startswith("+")


@cache
def _home_number(region: str) -> re.Pattern[str]:
    """A mobile number of the market that is already in E.164, as nearly every sender is. It needs no parsing."""
    metadata = phonenumbers.PhoneMetadata.metadata_for_region(region)
    mobile = metadata.mobile.national_number_pattern if metadata and metadata.mobile else None
    return re.compile(f"{re.escape(_prefixes(region)[0])}(?:{mobile or '(?!)'})", re.ASCII)


@cache
def _prefixes(region: str) -> tuple[str, str]:
    return f"+{phonenumbers.country_code_for_region(region)}", phonenumbers.ndd_prefix_for_region(region, True) or ""


def dialled(address: str, region: str) -> str:
    """As people dial it. A foreign number takes 00, since a + lands on the wrong side in right-to-left text."""
    number, (country, trunk) = number_of(address), _prefixes(region)
    return trunk + number[len(country) :] if number.startswith(country) else number.replace("+", "00")


def masked(address: str) -> str:
    """Enough to follow one person through a log, too little to call them."""
    return f"{address[:4]}…{address[-3:]}" if len(address) > 8 else "…"


def scrub(text: str) -> str:
    """Mask whatever could be a phone number in a text that is bound for a log."""
    return re.sub(r"\d{5,}(?=\d{3})", "…", text)


def without_contacts(text: str, region: str) -> str:
    """An ad's text with its phone numbers, e-mails and links taken out. Buyers get the sender's number and no other."""
    text = _ADDRESS.sub("…", ascii_digits(visible(text)))
    if sum(len(re.findall("[0-9]+", run)) for run in _DIGIT_RUN.findall(text)) > _MOST_GROUPS:
        return _DIGIT_RUN.sub("…", text)
    return _DIGIT_RUN.sub(lambda run: _strike(run[0], region), text)


def _strike(run: str, region: str) -> str:
    """«2005 2750 0791234567» is one run of digits: strike only the groups that make a phone number."""
    groups = list(re.finditer("[0-9]+", run))
    kept, at, first = "", 0, 0
    while first < len(groups):
        digits, last = "", None
        for place in range(first, min(first + 14, len(groups))):
            digits += groups[place][0]
            unbroken = place == first and not digits.endswith("0000")
            if len(digits) >= _SHORTEST_PHONE and (unbroken or (len(digits) <= 15 and _dials(digits, region))):
                last = place
        if last is not None:
            kept, at = kept + run[at : groups[first].start()].rstrip("+") + "…", groups[last].end()
        first = (first if last is None else last) + 1
    return kept + run[at:]


def _dials(digits: str, region: str) -> bool:
    try:
        parsed = phonenumbers.parse(digits, region)
    except phonenumbers.NumberParseException:
        return False
    mobile = phonenumbers.number_type(parsed) == phonenumbers.PhoneNumberType.MOBILE
    return phonenumbers.is_possible_number(parsed) if re.match("0{1,2}[1-9]", digits) else mobile
