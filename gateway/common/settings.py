"""Settings: a TOML file, overridden by DALLAL_… variables, overridden by flags. docs/reference.md lists them."""

import os
import re
from datetime import time
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

import phonenumbers
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PositiveInt,
    SecretStr,
    ValidationError,
    ValidationInfo,
    field_validator,
)
from pydantic_settings import BaseSettings, PydanticBaseSettingsSource, SettingsConfigDict, SettingsError

from extraction.files import Source
from gateway.common.errors import UsageError

Role = Literal["receive", "work", "send", "console"]
Port = Annotated[int, Field(ge=1, le=65535)]
Days = Annotated[float, Field(gt=0, le=36500)]

USUAL_FILES = (Path("dallal.toml"), Path("/etc/dallal/dallal.toml"))
SIMULATOR = "simulator"
"""The carrier name of simulated phones. No configured carrier may take it."""


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class MarketSettings(Section):
    region: str = "JO"
    timezone: ZoneInfo = ZoneInfo("Asia/Amman")

    @field_validator("region")
    @classmethod
    def _known(cls, region: str) -> str:
        if region.upper() not in phonenumbers.SUPPORTED_REGIONS:
            raise ValueError("should be a two-letter country code such as JO")
        return region.upper()


class DictionarySettings(Section):
    folders: list[Path] = []
    domains: list[str] | None = None


class WordingSettings(Section):
    folder: Path | None = None


class ModerationSettings(Section):
    watch_words: list[str] = []


class AdsSettings(Section):
    days: Days = 30
    reminder_days: Days = 3


class SearchesSettings(Section):
    days: Days = 14


class NotificationsSettings(Section):
    quiet_hours: list[time] = [time(22), time(8)]
    per_person_per_day: PositiveInt = 10

    @field_validator("quiet_hours")
    @classmethod
    def _pair(cls, hours: list[time]) -> list[time]:
        if len(hours) not in (0, 2) or any(hour.tzinfo for hour in hours):
            raise ValueError('should be a local start and end, such as ["22:00", "08:00"], or [] for none')
        return hours


class LimitsSettings(Section):
    messages_per_sender_per_hour: PositiveInt = 30
    live_ads_per_sender: int = Field(default=30, ge=1, le=200)
    numbers_per_sender_per_day: PositiveInt = 150
    reply_parts: int = Field(default=3, ge=2, le=10)
    backlog: PositiveInt = 50_000


class CostsSettings(Section):
    currency: str = "JOD"
    per_part: dict[str, Annotated[float, Field(ge=0, allow_inf_nan=False)]] = {}
    """The price of one SMS part, by carrier."""
    daily_cap: float | None = Field(default=None, gt=0, allow_inf_nan=False)

    @field_validator("per_part")
    @classmethod
    def _as_variables_spell_them(cls, prices: dict[str, float]) -> dict[str, float]:
        return {name.lower().replace("-", "_"): price for name, price in prices.items()}

    @field_validator("daily_cap")
    @classmethod
    def _priced(cls, cap: float | None, info: ValidationInfo) -> float | None:
        if cap and info.data.get("per_part") == {}:
            raise ValueError("needs a price for a carrier in costs.per_part")
        return cap

    def price_of(self, carrier: str) -> float:
        return self.per_part.get(carrier.lower().replace("-", "_"), 0)


class RetentionSettings(Section):
    message_days: Days = 90


class ConsoleSettings(Section):
    host: str = "127.0.0.1"
    port: Port | None = None


class DatabaseSettings(Section):
    connections: int = Field(default=10, ge=6, le=200)
    prepare: bool = True
    listen_url: SecretStr | None = None


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="DALLAL_", env_nested_delimiter="__", extra="forbid", frozen=True)

    host: str = "127.0.0.1"
    port: Port = 8080
    public_url: str | None = Field(default=None, pattern=r"^https?://[^/\s?#]+(/[^\s?#]*)?$")
    data_dir: Path = Path("dallal-data")
    database_url: SecretStr | None = None
    roles: set[Role] = Field(default={"receive", "work", "send", "console"}, min_length=1)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    market: MarketSettings = MarketSettings()
    dictionary: DictionarySettings = DictionarySettings()
    wording: WordingSettings = WordingSettings()
    moderation: ModerationSettings = ModerationSettings()
    ads: AdsSettings = AdsSettings()
    searches: SearchesSettings = SearchesSettings()
    notifications: NotificationsSettings = NotificationsSettings()
    limits: LimitsSettings = LimitsSettings()
    costs: CostsSettings = CostsSettings()
    retention: RetentionSettings = RetentionSettings()
    console: ConsoleSettings = ConsoleSettings()
    database: DatabaseSettings = DatabaseSettings()
    carriers: dict[str, dict[str, Any]] = Field(default={}, repr=False)
    """Each table is checked by the carrier that its `kind` names."""

    @field_validator("database_url")
    @classmethod
    def _postgres(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().startswith(("postgresql://", "postgres://")):
            raise ValueError("should start with postgresql://")
        return url or None

    @field_validator("carriers")
    @classmethod
    def _names(cls, carriers: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        for name in carriers:
            if name == SIMULATOR or not re.fullmatch(r"[A-Za-z0-9_-]{1,40}", name):
                raise ValueError(f"{name!r} cannot name a carrier: use letters, digits, - and _, and not {SIMULATOR!r}")
        # A variable cannot spell capitals or hyphens, so DALLAL_CARRIERS__MY_SMS__… also reaches [carriers.My-SMS].
        for name in list(carriers):
            if (spelled := name.lower().replace("-", "_")) != name and "kind" not in carriers.get(
                spelled, {"kind": ""}
            ):
                carriers[name] = carriers[name] | carriers.pop(spelled)
        return carriers


def load_settings(config: Path | None = None, **flags: object) -> Settings:
    """Read `config`, or else DALLAL_CONFIG, or else the first of the usual files that can be read."""
    usual = next((path for path in USUAL_FILES if os.access(path, os.R_OK)), None)
    path = config or os.environ.get("DALLAL_CONFIG") or usual
    table = Source.read(Path(path)).toml() if path else {}
    given = {name: value for name, value in flags.items() if value is not None}

    class Layered(Settings):
        @classmethod
        def settings_customise_sources(
            cls,
            settings_cls: type[BaseSettings],
            init_settings: PydanticBaseSettingsSource,
            env_settings: PydanticBaseSettingsSource,
            dotenv_settings: PydanticBaseSettingsSource,
            file_secret_settings: PydanticBaseSettingsSource,
        ) -> tuple[PydanticBaseSettingsSource, ...]:
            return env_settings, init_settings

    try:
        layered = Layered(**table)
        return layered.model_copy(update=dict(_Flags.model_validate(given).model_dump(exclude_unset=True)))
    except ValidationError as error:
        raise UsageError(describe(error)) from None
    except SettingsError as error:
        raise UsageError(f'{error}: a list is written as JSON, such as ["a", "b"]') from None


class _Flags(Section):
    host: str = ""
    port: Port = 1
    data_dir: Path = Path()
    roles: set[Role] = set()


def describe(error: ValidationError, *prefix: str) -> str:
    """Name each wrong setting. Values are left out, as they may be secrets."""
    lines = []
    for fault in error.errors():
        name = ".".join([*prefix, *map(str, fault["loc"])])
        problem = (
            "no such setting" if fault["type"] == "extra_forbidden" else fault["msg"].removeprefix("Value error, ")
        )
        lines.append(f"setting {name}: {problem}")
    return "\n".join(lines)


def stray_variables() -> list[str]:
    """A warning for each DALLAL_… variable that sets nothing."""
    known = ["DALLAL_CONFIG"]
    for name, field in Settings.model_fields.items():
        inner = type(field.default).model_fields if isinstance(field.default, Section) else ()
        known += [f"DALLAL_{name}".upper(), *(f"DALLAL_{name}__{key}".upper() for key in inner)]
    return [
        f"{name} sets nothing" + "".join(f"; did you mean {match}?" for match in get_close_matches(name, known, 1, 0.8))
        for name in os.environ
        if name.startswith("DALLAL_")
        and name.upper() not in known
        and not name.startswith(("DALLAL_CARRIERS__", "DALLAL_COSTS__PER_PART__"))
    ]
