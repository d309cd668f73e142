"""Command statuses: those we answer with, and what the SMSC's mean for a bind or a message."""

from collections.abc import Mapping

from gateway.carriers.base import Failure, SendError

OK = 0x00
BAD_LENGTH = 0x02
BAD_COMMAND = 0x03
NOT_BOUND = 0x04
TRY_LATER = 0x64
REFUSED = 0x65
UNKNOWN = 0xFF

_BUSY = {0x08: "system error", 0x14: "message queue full", 0x58: "throttled", TRY_LATER: "temporary error"}
_PERMANENT = {
    0x01: "wrong message length",
    0x0A: "wrong source address: see sender",
    0x0B: "wrong destination address",
    0x15: "wrong service_type",
    0x43: "wrong esm_class",
    0x48: "wrong source_ton",
    0x49: "wrong source_npi",
    0x50: "wrong destination_ton",
    0x51: "wrong destination_npi",
    0x61: "wrong delivery time",
    0x62: "wrong validity period",
    REFUSED: "permanent error",
    0x66: "message rejected",
}
_SUBMIT = _BUSY | _PERMANENT | {NOT_BOUND: "not bound", 0x45: "submit failed"}
_PASSING_BIND = _BUSY | {
    0x05: "already bound. A running `dallal serve` or another client holds this account, "
    "or the SMSC has not yet noticed that an old connection is gone"
}
_BIND = _PASSING_BIND | {
    BAD_COMMAND: "this kind of bind is not offered: see the setting bind",
    0x0D: "bind failed. Check system_id and password, that our IP address is allowed, and that nobody else is bound",
    0x0E: "wrong password",
    0x0F: "wrong system_id",
    0x53: "wrong system_type",
}


def _named(status: int, names: Mapping[int, str]) -> str:
    return f"status 0x{status:02X}" + (f", {names[status]}" if status in names else "")


def bind_error(status: int) -> SendError:
    """ACCOUNT is a refused login. "Already bound" is not one: it passes, as after a takeover."""
    failure = Failure.RETRY if status in _PASSING_BIND else Failure.ACCOUNT
    return SendError(failure, f"the SMSC refused the bind: {_named(status, _BIND)}")


def submit_error(status: int, overrides: Mapping[int, Failure]) -> SendError:
    """A full queue may be one phone's, so it delays that message and does not pause the link."""
    usual = Failure.THROTTLE if status == 0x58 else Failure.PERMANENT if status in _PERMANENT else Failure.RETRY
    return SendError(overrides.get(status, usual), f"the SMSC refused it: {_named(status, _SUBMIT)}")
