"""Stage 5: join numbers into ranges and alternatives, and fold the words that bound them into their tokens."""

from extraction.tokens import Amount, Token
from schema.crl import Op

_BEFORE: dict[str, Op] = {"at_least": ">=", "at_most": "<=", "budget": "<=", "about": "~"}
_AFTER: dict[str, Op] = {"or_more": ">=", "or_less": "<=", "budget": "<=", "or_so": "~"}
_MARKED = {">=": {"bounded"}, "<=": {"bounded", "capped"}, "~": {"roughly"}}
_OPPOSITE: dict[Op, Op] = {">=": "<=", "<=": ">="}
_JOINERS = frozenset({"to", "or", "and"})
_CLITIC_JOINERS = (("with:و", "and"), ("with:ل", "to"))
_BEFORE_A_SUM = frozenset({"about", "budget", "between", "from", "in", "price", "obj:saloon"})
_DASHES = frozenset({"-", "–", "—", "_", "/", "~", "--", "ـ"})
_REACH = 3
"""A bound may stand this many tokens from its number, with only cues between: «فوق موديل 2010»."""
_CLAUSE = 6
_IN_A_CLAUSE = frozenset({"cue", "word", "unknown", "per"})
_NEW_CLAUSE = frozenset({"want", "seek", "needs", "and", "only", "year"})
_MOST_AMOUNTS = 16
_WIDEST_YEARS = 12


def read_bounds(tokens: list[Token], text: str) -> list[Token]:
    places = [at for at, token in enumerate(tokens) if token.amounts]
    gone: set[int] = set()
    kept = None
    for at in places:
        if kept is not None and _join(tokens, kept, at, gone, text):
            gone.add(at)
        else:
            kept = at
    for at in places:
        if at not in gone and "range" not in tokens[at].tags:
            _bound(tokens, at, -1, _BEFORE, gone) or _bound(tokens, at, 1, _AFTER, gone)
    return [token for at, token in enumerate(tokens) if at not in gone] if gone else tokens


def _join(tokens: list[Token], left_at: int, right_at: int, gone: set[int], text: str) -> bool:
    left, right = tokens[left_at], tokens[right_at]
    if right_at - left_at > 2 * _MOST_AMOUNTS or "range" in left.tags or ("ord" in left.tags) != ("ord" in right.tags):
        return False
    between = [at for at in range(left_at + 1, right_at) if at not in gone]
    joiners = [at for at in between if tokens[at].tags & _JOINERS]
    if len(between) > _REACH or len(joiners) > 1 or not all("cue" in tokens[at].tags for at in between):
        return False
    opener = next((at for at in (left_at - 1, left_at - 2) if at > 0 and tokens[at].tags & {"from", "between"}), None)
    if opener is not None and opener < left_at - 1 and "cue" not in tokens[left_at - 1].tags:
        opener = None
    said = tokens[joiners[0]].tags if joiners else {cue for clitic, cue in _CLITIC_JOINERS if clitic in right.tags}
    gap = "" if between else text[left.end : right.start].strip()
    low, high = left.amounts[-1].value, right.amounts[0].value
    scaled = "thousands" in right.tags and low * 1000 <= high * 5 and low < 1000  # «بين 200 و 280 الف»
    low *= 1000 if scaled else 1
    high += low // 100 * 100 if 1950 <= low <= 2035 and high < 100 and not between else 0  # «2008-12»
    alike = max(low, high) <= 2.5 * min(low, high) or max(low, high) < 10 or _years(low, high)
    plain = len(between) == len(joiners)
    dashed = gap in _DASHES and alike and (low < high or (low > high and gap != "/" and _backwards(low, high)))
    enclosed = "and" in said and opener and "between" in tokens[opener].tags
    if dashed or enclosed or ("to" in said and (opener or (plain and alike))):
        ranged = True
    elif "?mod" in left.tags and "?mod" in right.tags and 100 <= min(low, high) <= max(low, high) < 1000:
        return False  # «بي ام 520 او 525» names two models
    elif plain and alike and ("or" in said or ("and" in said and _years(low, high))):
        ranged = False
    elif not between and _listed_years(left, right):
        ranged = high - low > 1 and len(left.amounts) == 1 and "yearlike" not in tokens[right_at + 1].tags
    elif not between and not gap and _two_sums(tokens[left_at - 1], left, right, low, high):
        ranged = True
    else:
        return False
    if ranged:
        left.tags |= {"yearlike"} if "padded" in left.tags and high < 36 else set()  # «من 04 ل 08»
        low, high = (low, high) if _years(low, high) else sorted((low, high))
        left.amounts = (Amount(">=", low), Amount("<=", high))
        left.tags |= {"range", "bounded"} if said else {"range"}
        gone.update([opener] if opener else [])
    else:
        left.amounts = (*left.amounts[:-1], Amount("=", low), Amount("=", high))[:_MOST_AMOUNTS]
        left.tags |= {"choice"} if "or" in said or len(left.amounts) > 2 else set()
    left.tags |= right.tags & {"thousands"}
    left.end = right.end
    gone.update(joiners)
    return True


def _years(*numbers: float) -> bool:
    """Whether these could be years, at least one of them written in full or from the last century."""
    return all(n < 36 or 60 <= n <= 99 or 1950 <= n <= 2035 for n in numbers) and max(numbers) >= 60


def _backwards(first: float, second: float) -> bool:
    """Right-to-left typing turns «2014-2016» and «4000-5000» round. A year and a price («2010-1900») are no range."""
    if 1950 <= first <= 2035:
        return first - second <= _WIDEST_YEARS
    return first % 50 == second % 50 == 0 and second != 2000


def _listed_years(left: Token, right: Token) -> bool:
    """«2003 2006» and «15 16 17» are years with no word between them; «بيجو 2008 2016» and «1997 2000» are not."""
    low, high = left.amounts[-1].value, right.amounts[0].value
    if "?mod" in left.tags or "digits" not in left.tags or "digits" not in right.tags or high == 2000:
        return False
    if 10 <= low <= 30:
        return abs(high - low) == 1
    return "yearlike" in left.tags and "yearlike" in right.tags and abs(high - low) <= _WIDEST_YEARS


def _two_sums(before: Token, left: Token, right: Token, low: float, high: float) -> bool:
    """«خمس ست الاف» and «بحدود 3000 4000» are ranges with no word between their ends."""
    if not low < high <= 1.5 * low:
        return False
    if "spelled" in left.tags and "spelled" in right.tags:
        return low % 1000 == high % 1000 or high < 1000
    return "round" in left.tags and "round" in right.tags and not before.tags.isdisjoint(_BEFORE_A_SUM)


def _bound(tokens: list[Token], at: int, step: int, words: dict[str, Op], gone: set[int]) -> bool:
    number, place = tokens[at], at
    loose = step < 0 and "than" in tokens[at - 1].tags  # any word may stand in «ما يزيد ايجار الشقة عن 200»
    for _ in range(_REACH + loose):
        place += step
        while place in gone:
            place += step
        token = tokens[place]
        if op := next((op for cue, op in words.items() if cue in token.tags), None):
            following = tokens[place + 1]
            if step > 0 and following.amounts and "with:و" not in following.tags and token.tags & _BEFORE.keys():
                return False  # «99 وفوق 5000»: it bounds the next number
            if step > 0 and "budget" in token.tags and "yearlike" in number.tags and "round" not in number.tags:
                return False  # «2012 ميزانيتي حوالي 5000»
            if "market" in following.tags or ("price" in following.tags and "market" in tokens[place + 2].tags):
                return False  # «اقل من سعر السوق 52 الف» is a seller's boast
            if "price" in token.tags and "down" in following.tags:
                return False  # «معي دفعة 2000» states the payment
            if token.text == "+" and _adds_to_a_list(token, following):
                return False
            if step < 0 and (denial := _denial(tokens, place)):
                op = _OPPOSITE.get(op, op)
                gone.update([] if "price" in tokens[denial].tags else [denial])  # «ما معي» is a cue for the price too
            values = [value for _, value in number.amounts]
            if op == "~" and len(values) > 1:  # «بحدود 5 او 6 الاف»
                number.amounts = (Amount(">=", min(values)), Amount("<=", max(values)))
                number.tags |= {"range", "bounded"}
            else:
                number.amounts = (Amount(op, max(values) if op == "<=" else min(values)),)
            number.tags |= _MARKED[op]
            if token.tags.isdisjoint(("price", "want", "year")):  # «ميزانيتي» is a cue for the price too
                gone.add(place)
            return True
        if token.amounts or not token.tags.isdisjoint(("^", "$")):
            return False
        if token.tags.isdisjoint(("cue", "per")) and not loose:
            return False
    return False


def _adds_to_a_list(plus: Token, following: Token) -> bool:
    """«2012 + فتحة» and «2012+فتحة» give no bound, while «2012+ نظيفة» does."""
    return "$" not in following.tags and ("glued" not in plus.tags or "glued" in following.tags)


def _denial(tokens: list[Token], bound: int) -> int | None:
    """The place of the word that turns a bound round: «ما يكون سعرها اكثر من», «ما تكلفني فوق»."""
    for at in range(bound - 1, max(0, bound - _REACH - 1), -1):
        if "is_not" in tokens[at].tags:
            return at
        verb = (
            not tokens[at].tags.isdisjoint(("unknown", "word"))
            and "is_not" in tokens[at - 1].tags
            and "at_least" in tokens[bound].tags
        )
        if not ("cue" in tokens[at].tags or verb) or tokens[at].amounts or "with:و" in tokens[at + 1].tags:
            break
    return _inability(tokens, bound) if "at_least" in tokens[bound].tags else None


def _inability(tokens: list[Token], bound: int) -> int | None:
    """The place of a "cannot" earlier in the same clause: «ما بقدر ادفع بالشهر اكثر من»."""
    for at in range(bound - 1, max(0, bound - _CLAUSE - 1), -1):
        tags = tokens[at].tags
        if not tokens[at + 1].tags.isdisjoint(("line", "with:و")):
            break
        if "cannot" in tags:
            return at
        if tokens[at].amounts or tags.isdisjoint(_IN_A_CLAUSE) or not tags.isdisjoint(_NEW_CLAUSE):
            break
    return None
