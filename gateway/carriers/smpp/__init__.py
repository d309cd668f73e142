"""The `smpp` carrier: SMPP 3.4, with Dallal as the client (ESME) of an operator's message centre (SMSC)."""

from gateway.carriers.smpp.carrier import SmppCarrier
from gateway.carriers.smpp.settings import SmppSettings

__all__ = ["SmppCarrier", "SmppSettings"]
