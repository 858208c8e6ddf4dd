"""One JSON object per line on standard error, for our own logs and the libraries'."""

import logging
import re

import structlog
from structlog.typing import EventDict, Processor, WrappedLogger

from app.settings import Settings

# A token should never get this far. If a client puts one in a path or a library quotes a header, it stops here.
_SECRETS = re.compile(r"vf[aomc]_[\w-]{20,}|(?<=Bearer )\S+|(?<=Basic )\S+")


def configure_logs(settings: Settings) -> None:
    admin_token = settings.admin_token.get_secret_value() if settings.admin_token else None

    def redact(_logger: WrappedLogger, _method: str, event: EventDict) -> EventDict:
        for name, value in event.items():
            if isinstance(value, str):
                text = value.replace(admin_token, "[token]") if admin_token else value
                event[name] = _SECRETS.sub("[token]", text)
        return event

    shared: list[Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,
        redact,
    ]
    threshold = logging.getLevelNamesMapping()[settings.log_level.upper()]
    structlog.configure(
        processors=[*shared, structlog.processors.JSONRenderer()],
        wrapper_class=structlog.make_filtering_bound_logger(threshold),
        logger_factory=lambda *_: structlog.WriteLogger(handler.stream),
        cache_logger_on_first_use=True,
    )
    handler = logging.StreamHandler()
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            processor=structlog.processors.JSONRenderer(), foreign_pre_chain=shared
        )
    )
    libraries = threshold if threshold == logging.DEBUG else max(threshold, logging.WARNING)
    logging.basicConfig(handlers=[handler], level=libraries, force=True)
