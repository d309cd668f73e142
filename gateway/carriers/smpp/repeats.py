"""Tell a person who repeats a message from an SMSC that delivers it again.

SMPP gives a message no id, so the gateway takes the same text from the same phone for a redelivery. But an SMSC
delivers again only what it has not seen acknowledged. Once it has, the next copy is a new message, and is given an id
here so that the gateway need not guess.
"""

from collections import OrderedDict, deque
from dataclasses import replace
from itertools import count
from typing import NamedTuple
from uuid import uuid4

from gateway.carriers.base import Fragment, Inbound

_MOST_REMEMBERED = 50_000


class _Acknowledgement(NamedTuple):
    number: int
    fingerprint: int


def _fingerprint(message: Inbound | Fragment) -> int:
    if isinstance(message, Inbound):
        return hash((message.sender, message.text))
    return hash((message.sender, message.reference, message.position, message.data))


class Repeats:
    """The memory of one bind. It outlives a connection, but not the process."""

    def __init__(self) -> None:
        self._name, self._numbers = uuid4().hex, count()
        self._next_copy: OrderedDict[int, int] = OrderedDict()
        """By fingerprint, the number of the copy that is to come. A copy that we put off keeps its number."""
        self._unconfirmed: deque[_Acknowledgement] = deque(maxlen=_MOST_REMEMBERED)
        """Those that a broken connection could still lose."""

    def identified(self, message: Inbound | Fragment) -> Inbound | Fragment:
        number = self._next_copy.get(_fingerprint(message))
        return message if number is None else replace(message, id=f"~{self._name}~{number}")

    def acknowledged(self, message: Inbound | Fragment) -> None:
        fingerprint, number = _fingerprint(message), next(self._numbers)
        self._next_copy[fingerprint] = number
        self._next_copy.move_to_end(fingerprint)
        if len(self._next_copy) > _MOST_REMEMBERED:
            self._next_copy.popitem(last=False)
        self._unconfirmed.append(_Acknowledgement(number, fingerprint))

    def mark(self) -> int:
        """The present moment, for `confirm`."""
        return next(self._numbers)

    def confirm(self, mark: int) -> None:
        """The SMSC answered something that we wrote at `mark`, so it has read all that came before."""
        while self._unconfirmed and self._unconfirmed[0].number < mark:
            self._unconfirmed.popleft()

    def connection_ended(self) -> None:
        """What the SMSC may not have seen acknowledged is left to the gateway's guess again."""
        for acknowledgement in self._unconfirmed:
            self._next_copy.pop(acknowledgement.fingerprint, None)
        self._unconfirmed.clear()
