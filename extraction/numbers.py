"""Stage 4: read numbers in digits, in words and in both, and make each one token."""

import re

from extraction.normalise import ascii_digits
from extraction.tokens import MARKS, Amount, Token

_GROUPED = re.compile(r"\d{1,3}(?:[,.،]\d{3})+")
_TENTHS = re.compile(r"\d\.\d")
_DAY = re.compile(r"[0-3]?\d/(?:0?[1-9]|1[0-2])")
_DATE = re.compile(r"(?:20\d\d|[0-3]?\d) ?([/\\-]) ?(?:0?[1-9]|1[0-2]) ?\1 ?(?:20\d\d|[0-3]?\d)")
_LONGEST = 12
"""Tokens in one number."""
_MOST_NUMBERS = 80
"""Numbers and units in one text. Any more are left out, which bounds the work of the rules."""
_NUMERIC = frozenset({"article", "digits", "num", "ord", "unit"})
_BEFORE_MONEY = frozenset({"price", "want", "for", "down", "cash", "in"})
_COUNTED = frozenset({"unit", "multiplier", "num:1000"})
_APART = frozenset({"digits", "with:و", "with:ب", "line"})
"""A word with one of these tags does not multiply the number before it."""


def read_numbers(tokens: list[Token], text: str) -> list[Token]:
    read: list[Token] = []
    at, numbers = 0, 0
    while at < len(tokens):
        token = tokens[at]
        if token.tags.isdisjoint(_NUMERIC):
            read.append(token)
            at += 1
            continue
        if numbers == _MOST_NUMBERS:
            return read + [token for token in tokens[at:] if token.tags.isdisjoint(_NUMERIC)]
        if "article" in token.tags and "digits" in tokens[at + 1].tags:  # «بعد ال 2010»
            tokens[at + 1].tags = (tokens[at + 1].tags - {"glued"}) | (token.tags & MARKS)
            at += 1
            token = tokens[at]
        if length := _length_of_date(tokens, at, text):
            at += length - 1
            token = Token(token.text, token.start, tokens[at].end, frozenset({"date"}))
        elif "digits" in token.tags or ("num" in token.tags and "multiplier" not in token.tags):
            token, at = _number(tokens, at)
        elif "ord" in token.tags:
            token.amounts = (Amount("=", _listed(token, "ord")),)
        elif "unit" in token.tags:
            at = _count(tokens, at, read)
        read.append(token)
        at, numbers = at + 1, numbers + 1
    return read


def _length_of_date(tokens: list[Token], at: int, text: str) -> int:
    """In tokens, or 0. «15/6/2024» is a date, and so is the «15/8» of «لغاية 15/8», but not that of «من 2/3 غرف»."""
    if at + 2 >= len(tokens):
        return 0
    before, first, second, third = tokens[at - 1 : at + 3]
    if "digits" in third.tags and _DATE.fullmatch(ascii_digits(text[first.start : third.end])):
        return 3
    may_be_a_day = not before.tags.isdisjoint(("from", "to")) and third.tags.isdisjoint(_COUNTED)
    return 2 if may_be_a_day and _DAY.fullmatch(ascii_digits(text[first.start : second.end])) else 0


def _listed(token: Token, label: str) -> float:
    return next(float(sense.concept.value) for sense in token.senses if sense.concept.label == label)


def _value(token: Token) -> float | None:
    if "digits" in token.tags:
        grouped = _GROUPED.fullmatch(token.text)
        return float(re.sub(r"\D", "", token.text) if grouped else token.text.replace(",", "."))
    return _listed(token, "num") if "num" in token.tags else None


def _added(tokens: list[Token], at: int) -> tuple[float, int] | None:
    """The number at `at` if «و» adds it or «الا» takes it away, with the place of its token."""
    token = tokens[at]
    if not token.tags.isdisjoint(("with:و", "and")) and (value := _value(token)) is not None:
        return value, at
    if not token.tags.isdisjoint(("and", "minus")) and (value := _value(tokens[at + 1])) is not None:
        return (-value if "minus" in token.tags else value), at + 1
    return None


def _number(tokens: list[Token], first: int) -> tuple[Token, int]:
    """Read the number that starts at `first`. Return it as one token, with the place of its last word."""
    head = tokens[first]
    group = _value(head) or 0.0  # what a following «الف» would multiply
    total, scale, at = 0.0, 1.0, first
    if "num" in head.tags and group >= 1000:
        total, group, scale = group, 0, 1000 if group < 1e6 else 1e6
    elif _split_thousands(tokens, first):
        at += 1
        group = group * 1000 + float(tokens[at].text)
        if tokens[at + 1].text == "000":  # «1 250 000»
            group, at = group * 1000, at + 1
    elif _split_litres(tokens, first):
        at += 1
        group += float(tokens[at].text) / 10
    while at - first < _LONGEST:
        last, following = tokens[at], tokens[at + 1]
        value = _value(following) if following.tags.isdisjoint(_APART) else None
        if value in (1e3, 1e6) and 0 < group < 1000 and (not total or value < scale):
            total, group, scale, at = total + group * value, 0, value, at + 1
        elif value == 1e3 and ((total and not group) or (at == first and _says_thousand_again(tokens, at, group))):
            at += 1  # «25 الف الف», «5000 الف»
        elif value == 100 and "num" in last.tags and 2 <= group <= 9:
            group, at = group * 100, at + 1
        elif value == 10 and "num" in last.tags and 1 <= group <= 9:
            group, at = group + 10, at + 1
        elif (added := _added(tokens, at + 1)) and at == first and _leaves_out_thousand(tokens, first, *added):
            total, group, scale, at = group * 1000, added[0], 1e3, added[1]
        elif added and _continues(last, tokens[added[1]], added[0], group, total):
            after = tokens[added[1] + 1].tags
            if (scale == 1e3 and "num:1000" in after) or ("per:month" in after and "down" in tokens[first - 1].tags):
                break  # «بين الفين وثلاث الاف» and «دفعة الف و100 شهري» hold two numbers each
            value, at = added
            if abs(value) < 1 and not group:
                total += value * scale
            else:
                group += value * (100 if abs(value) < 1 and group % 100 == 0 and "num" in last.tags else 1)
        else:
            break
    tags = _shape(head, total + group) | ({"thousands"} if scale > 1 else set())
    if "num:1000" in head.tags and total + group == 1000:
        tags.add("lone")
    if at > first:
        head = Token(head.text, head.start, tokens[at].end, head.tags & MARKS - {"digits"})
    head.tags |= tags
    head.amounts = (Amount("=", round(total + group, 3)),)
    return head, at


def _says_thousand_again(tokens: list[Token], at: int, value: float) -> bool:
    """«3000 الف» is 3000. But «2010 الف دينار» is a year and a price, and «1900 الف الف» an engine and its praise."""
    if value < 1000 or "num:1000" in tokens[at + 2].tags:
        return False
    return not 1950 <= value <= 2035 or not tokens[at - 1].tags.isdisjoint(_BEFORE_MONEY) or "with:ب" in tokens[at].tags


def _shape(head: Token, value: float) -> set[str]:
    """The tags that tell rules what a number looks like."""
    tags = {"N", "spelled"} if "num" in head.tags else {"N"}
    if 1950 <= value <= 2035 or 60 <= value <= 99:
        tags.add("yearlike")
    if value % 1 or _TENTHS.fullmatch(head.text):
        tags.add("decimal")
    elif 0 in (value % 10, value % 25) and (value == 2000 or not 1960 <= value <= 2035):
        tags.update(("round", "hundreds") if value % 100 == 0 else ("round",))
    if len(head.text) == 2 and head.text[0] == "0":
        tags.add("padded")
    return tags


def _continues(last: Token, token: Token, value: float, group: float, total: float) -> bool:
    if abs(value) < 1:
        return "num" in token.tags and group < 1000
    if "digits" in last.tags:
        return False
    if not group:
        return abs(value) < 1000 <= total and ("num" in token.tags or value >= 100)
    units = group % 100
    return "num" in token.tags and (0 < value < 100 if not units else units < 10 and value in range(20, 100, 10))


def _split_thousands(tokens: list[Token], at: int) -> bool:
    """«11 500» is one number, unless a word beside either half claims it."""
    before, high, low = tokens[at - 1 : at + 2]
    if not (high.text.isdigit() and low.text.isdigit() and len(high.text) <= 3 == len(low.text)):
        return False
    if low.text.startswith("0"):
        return True
    after = tokens[at + 2].tags
    announced = not before.tags.isdisjoint(_BEFORE_MONEY)
    priced = announced or "currency" in after
    claimed = ("unit" in after and "currency" not in after) or ("cue" in before.tags and not priced)
    if claimed or "line" in low.tags or ("?mod" in high.tags and not announced):
        return False
    if "price" in before.tags and len(high.text) < 3:
        return True
    return int(high.text) < 60 and int(low.text) % 50 == 0 and (priced or len(high.text) == 2)


def _leaves_out_thousand(tokens: list[Token], first: int, hundreds: float, last: int) -> bool:
    """«بسعر اربعة وميتين» and «ب 3 و 800» leave «الاف» unsaid."""
    priced = "with:ب" in tokens[first].tags or not tokens[first - 1].tags.isdisjoint(("price", "in", "for"))
    small = _value(tokens[first]) in range(1, 30)
    return priced and small and hundreds in range(100, 1000, 50) and "unit" not in tokens[last + 1].tags


def _split_litres(tokens: list[Token], at: int) -> bool:
    """«ماتور 1 6» and «4 8L» have lost their decimal point."""
    before, whole, tenths = tokens[at - 1 : at + 2]
    if not (len(whole.text) == len(tenths.text) == 1 and "digits" in whole.tags and "digits" in tenths.tags):
        return False
    after = tokens[at + 2].tags
    return "litres" in after or ("engine" in before.tags and "counts_else" not in after)


def _count(tokens: list[Token], at: int, read: list[Token]) -> int:
    """Put the number that a unit carries («غرفتين», «دونم ونص») before it. Return the last place taken."""
    unit = tokens[at]
    count = next((float(n) for sense in unit.senses if (n := sense.concept.trait("count"))), None)
    if count is None:
        return at
    if count > 1 or "N" not in read[-1].tags or "line" in unit.tags:
        tags = (unit.tags & MARKS) | {"N", "implicit"}
        read.append(Token(unit.text, unit.start, unit.end, tags, amounts=(Amount("=", count),)))
        unit.tags -= {"line"}  # the break now comes before the number
    if (added := _added(tokens, at + 1)) and 0 < abs(added[0]) < 1:
        read[-1].amounts = (Amount("=", read[-1].amounts[0].value + added[0]),)
        unit.end = tokens[added[1]].end
        return added[1]
    return at
