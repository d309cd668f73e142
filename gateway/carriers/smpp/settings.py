"""The keys of an `smpp` table."""

import re
import ssl
from typing import Annotated, Literal, NamedTuple

from pydantic import BeforeValidator, Field, FilePath, SecretStr, ValidationInfo, field_validator

from gateway.carriers.base import CarrierSettings, Failure
from gateway.carriers.sms import Encoding

IdForm = Literal["same", "decimal", "hex"]
_Octet = Annotated[int, Field(ge=0, le=255)]
_Port = Annotated[int, Field(ge=1, le=65535)]
_Seconds = Annotated[float, Field(gt=0, le=86_400)]
_HOST = re.compile(r"([\w-]{1,63}\.)*[\w-]{1,63}\.?|[\da-fA-F]*(:[\da-fA-F.]*){2,7}", re.ASCII)
_TEXT_TAGS = {0x020C, 0x020E, 0x020F, 0x0424}
"""The parameters that carry a text or number its parts."""


class Endpoint(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def _octets(value: object) -> bytes:
    """A number is refused, since nothing says how many bytes it should take."""
    if isinstance(value, str) and re.fullmatch("hex:([0-9A-Fa-f]{2}){0,1024}", value):
        return bytes.fromhex(value.removeprefix("hex:"))
    if isinstance(value, str) and not value.startswith("hex:") and len(value) <= 1024:
        return value.encode()
    raise ValueError('should be a text in quotes, or bytes written as "hex:01ff", of at most 1,024')


class SmppSettings(CarrierSettings):
    window: int = Field(default=10, ge=1, le=1000)
    """Unanswered submits."""
    timeout: float = Field(default=30, gt=0)

    host: str
    port: _Port = 2775
    system_id: str = Field(min_length=1)
    password: SecretStr
    system_type: str = ""
    bind: Literal["transceiver", "separate"] = "transceiver"
    fallback_host: str | None = None
    fallback_port: _Port | None = None
    receiver_host: str | None = None
    receiver_port: _Port | None = None
    receiver_fallback_host: str | None = None
    receiver_fallback_port: _Port | None = None
    address_ton: _Octet = 0
    address_npi: _Octet = 0
    address_range: str = ""

    tls: bool = False
    tls_name: str | None = None
    """The name on the SMSC's certificate, if it is not `host`."""
    ca_file: FilePath | None = None
    client_certificate: FilePath | None = None
    client_key: FilePath | None = None

    keep_alive: _Seconds = 30
    reconnect_delay: _Seconds = 1
    refused_delay: _Seconds = 120
    receive_window: int = Field(default=500, ge=1, le=2000)
    """Messages and receipts that may wait for their commit at once."""

    service_type: str = ""
    source_ton: _Octet | None = None
    source_npi: _Octet | None = None
    destination_ton: _Octet = 1
    destination_npi: _Octet = 1
    default_coding: Literal["gsm7", "latin1", "utf8"] = "gsm7"
    """What data_coding 0 means, in both directions."""
    binary_coding: Encoding | None = None
    """How to read a message marked as binary. With None it is refused."""
    receipts: bool = True
    receipt_ids: IdForm = "same"
    """The base of the ids in receipts, if the answers to submits use the other one."""
    statuses: dict[int, Failure] = Field(default_factory=dict)
    """What this operator means by a status of a submit."""
    tlvs: dict[int, Annotated[bytes, BeforeValidator(_octets)]] = Field(default_factory=dict, repr=False)
    """Optional parameters that every submit carries, by tag."""

    @field_validator("host", "fallback_host", "receiver_host", "receiver_fallback_host", "tls_name")
    @classmethod
    def _is_host(cls, host: str | None) -> str | None:
        if host is None or _HOST.fullmatch(host):
            return host
        raise ValueError("should be a host name or an IP address, with no scheme or port")

    @field_validator("system_id", "password", "system_type", "address_range", "service_type")
    @classmethod
    def _is_ascii(cls, value: str | SecretStr) -> str | SecretStr:
        """Operators issue logins longer than the protocol allows, so its lengths are not enforced."""
        if re.fullmatch("[ -~]{0,64}", value.get_secret_value() if isinstance(value, SecretStr) else value):
            return value
        raise ValueError("should be at most 64 printable ASCII characters")

    @field_validator("sender")
    @classmethod
    def _is_address(cls, sender: str) -> str:
        if re.fullmatch(r"\+?[0-9]{1,20}|(?=.*[A-Za-z])[ -~]{1,11}", sender):
            return sender
        raise ValueError("should be a number with no spaces, or a name of at most 11 ASCII characters")

    @field_validator("receiver_host", "receiver_port", "receiver_fallback_host", "receiver_fallback_port")
    @classmethod
    def _has_a_receiver(cls, value: object, info: ValidationInfo) -> object:
        if value is not None and info.data.get("bind") == "transceiver":
            raise ValueError('needs bind = "separate"')
        return value

    @field_validator("tls_name", "ca_file", "client_certificate", "client_key")
    @classmethod
    def _has_tls(cls, value: object, info: ValidationInfo) -> object:
        """Nobody should name a CA file and then send the password in the clear."""
        if value is None:
            return None
        if info.data.get("tls") is False:
            raise ValueError("needs tls = true")
        if info.field_name == "client_key" and info.data.get("client_certificate", "") is None:
            raise ValueError("needs client_certificate")
        return value

    @field_validator("tlvs")
    @classmethod
    def _are_free_tags(cls, tlvs: dict[int, bytes]) -> dict[int, bytes]:
        if any(not 0 < tag <= 0xFFFF or tag in _TEXT_TAGS for tag in tlvs):
            raise ValueError("each tag should be from 0x1 to 0xFFFF, and not message_payload or a sar_ parameter")
        return tlvs

    @field_validator("statuses", "tlvs", mode="before")
    @classmethod
    def _reads_hex(cls, table: object) -> object:
        try:
            return {int(str(key), 0): value for key, value in table.items()} if isinstance(table, dict) else table
        except ValueError:
            raise ValueError("each key should be a number, such as 0x401") from None

    def endpoints(self, receiver: bool) -> list[Endpoint]:
        """Where a bind connects: to the main SMSC, and then to the fallback if there is one."""
        main = Endpoint(self.host, self.port)
        host, port = self.fallback_host, self.fallback_port
        if receiver:
            main = Endpoint(self.receiver_host or self.host, self.receiver_port or self.port)
            host = self.receiver_fallback_host or host
            port = self.receiver_fallback_port or (None if self.receiver_port else port)
        fallback = Endpoint(host or main.host, port or main.port)
        return [main] if fallback == main else [main, fallback]

    def tls_context(self) -> ssl.SSLContext | None:
        """The certificate and its name are always verified."""
        if not self.tls:
            return None
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except OSError:
            raise ValueError("ca_file should be a readable PEM certificate") from None
        if self.client_certificate:
            try:
                # Given no password, OpenSSL would ask for one on the terminal.
                context.load_cert_chain(self.client_certificate, self.client_key, password="")
            except OSError:
                raise ValueError("client_certificate and client_key should be a PEM pair with no passphrase") from None
        return context
