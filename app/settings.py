"""Settings, read from `VOLTFAIR_*` environment variables."""

from pathlib import Path
from typing import Annotated
from urllib.parse import quote

from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.errors import BadInput
from app.schema import cause_of, or_say


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="VOLTFAIR_", env_ignore_empty=True)

    database_url: str | None = None
    redis_url: str | None = None
    redis_password: SecretStr | None = None
    admin_token: SecretStr | None = None
    rate_limit: float = Field(default=500, ge=0)
    database_connections: int = Field(default=10, ge=2)
    solver_seconds: float = Field(default=15, gt=0)
    task_seconds: int = Field(default=120, gt=0)
    heartbeat_file: Path | None = None
    log_level: Annotated[
        str,
        Field(pattern="(?i)^(debug|info|warning|error)$"),
        or_say("must be debug, info, warning or error"),
    ] = "info"

    def need_database_url(self) -> str:
        return _needed(self.database_url, "VOLTFAIR_DATABASE_URL")

    def need_redis_url(self) -> str:
        """With `redis_password` in it, unless the URL has its own or names a socket."""
        url = _needed(self.redis_url, "VOLTFAIR_REDIS_URL")
        scheme, _, rest = url.partition("://")
        user, _, place = rest.rpartition("@")
        if self.redis_password is None or ":" in user or scheme == "unix":
            return url
        return f"{scheme}://{user}:{quote(self.redis_password.get_secret_value(), safe='')}@{place}"


def load_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as invalid:
        error = invalid.errors()[0]
        raise BadInput(cause_of(error), field=f"VOLTFAIR_{error['loc'][0]}".upper()) from None


def _needed(url: str | None, name: str) -> str:
    if url is None:
        raise BadInput(
            "is not set. Set it, or run `voltfair serve`, which starts its own servers", field=name
        )
    return url
