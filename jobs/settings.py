"""Everything an operator can set, read from `IBCN_*` environment variables."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from jobs.errors import StartupError

MIB = 2**20
GIB = 2**30
SUB_PATH = re.compile(r"(/(?!\.\.?(?:/|$))[A-Za-z0-9._~@:+=-]+)*")
_KEY_ENTRY = re.compile(r"([A-Za-z0-9_.@-]{1,64}):([!-~]+)")


class Settings(BaseSettings):
    """Each field is described in docs/operations.md."""

    model_config = SettingsConfigDict(
        env_prefix="IBCN_", env_ignore_empty=True, hide_input_in_errors=True, frozen=True
    )

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    redis_url: str | None = Field(default=None, repr=False)
    data_dir: Path = Path("ibcn-data")
    storage_url: str | None = None
    cache_bytes: PositiveInt = 20 * GIB
    workers: PositiveInt | None = None
    cores: PositiveInt | None = None

    api_keys: Annotated[dict[str, str], NoDecode] = Field(default_factory=dict, repr=False)
    keyless_proxy: bool = False
    root_path: str = ""
    webhook_hosts: Annotated[list[str], NoDecode] = Field(default_factory=list)
    webhook_secret: SecretStr | None = None

    max_upload_bytes: PositiveInt = 8 * GIB
    max_decompressed_bytes: PositiveInt = 16 * GIB
    max_columns: PositiveInt = 10_000_000
    max_inline_bytes: PositiveInt = 32 * MIB
    max_prediction_values: PositiveInt = 100_000_000
    max_nesting: PositiveInt = 32
    max_queued_jobs: PositiveInt = 100_000
    max_study_jobs: PositiveInt = 5_000
    max_streams: PositiveInt = 1_000
    max_job_memory_bytes: PositiveInt | None = None

    lease_seconds: float = Field(default=10.0, ge=1)
    checkpoint_seconds: PositiveFloat = 1.0
    retention_days: PositiveFloat | None = None

    log_format: Literal["json", "text"] = "json"
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("api_keys", mode="before")
    @classmethod
    def _names_by_key(cls, text: Any) -> Any:
        if not isinstance(text, str):
            return text
        names: dict[str, str] = {}
        for entry in _split(text):
            match = _KEY_ENTRY.fullmatch(entry)
            if not match:
                raise ValueError("write name:key,name:key with letters, digits or _.@- in a name")
            if names.setdefault(match[2], match[1]) != match[1]:
                raise ValueError("two names share one key; give each its own")
        return names

    @field_validator("root_path")
    @classmethod
    def _sub_path(cls, text: str) -> str:
        path = f"/{text.strip('/')}".rstrip("/")
        if not SUB_PATH.fullmatch(path):
            raise ValueError("give a path such as /ibcn, of letters, digits and ._~@:+=-")
        if path in ("/v1", "/assets"):
            raise ValueError(f"the service has a {path} of its own; choose another path")
        return path

    @field_validator("webhook_hosts", mode="before")
    @classmethod
    def _host_list(cls, text: Any) -> Any:
        return _split(text.lower()) if isinstance(text, str) else text

    @model_validator(mode="after")
    def _webhooks_are_signed(self) -> Self:
        if self.webhook_hosts and not self.webhook_secret:
            raise ValueError("IBCN_WEBHOOK_HOSTS needs IBCN_WEBHOOK_SECRET, which signs each call")
        return self


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        fault = error.errors()[0]
        name = "".join(f"IBCN_{part}: ".upper() for part in fault["loc"][:1])
        raise StartupError(name + fault["msg"].removeprefix("Value error, ")) from error


def _split(text: str) -> list[str]:
    return [entry.strip() for entry in text.split(",") if entry.strip()]
