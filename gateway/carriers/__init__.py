"""Carriers. The names listed here, and `conformance`, are Dallal's public Python interface."""

from gateway.carriers.base import (
    Acknowledgement,
    Answer,
    BadRequest,
    Carrier,
    CarrierSettings,
    Event,
    Failure,
    Fragment,
    Inbound,
    Link,
    Outbound,
    Receipt,
    SendError,
    Unavailable,
    Webhook,
    same_secret,
)
from gateway.carriers.sms import Part

__all__ = [
    "Acknowledgement",
    "Answer",
    "BadRequest",
    "Carrier",
    "CarrierSettings",
    "Event",
    "Failure",
    "Fragment",
    "Inbound",
    "Link",
    "Outbound",
    "Part",
    "Receipt",
    "SendError",
    "Unavailable",
    "Webhook",
    "same_secret",
]
