"""Logging: one JSON object a line, or plain lines on a terminal. Phone numbers are masked on the way out."""

import logging
import sys

import orjson
import structlog
from structlog.typing import EventDict, Processor, WrappedLogger

from gateway.common.phones import scrub

_FREE_TEXT = ("event", "error", "exception", "detail")


def _mask_numbers(logger: WrappedLogger, method: str, event: EventDict) -> EventDict:
    for key in _FREE_TEXT:
        if isinstance(text := event.get(key), str):
            event[key] = scrub(text)
    return event


def _json(logger: WrappedLogger, method: str, event: EventDict) -> str:
    return orjson.dumps(event, default=str).decode()


class _Forward(logging.Handler):
    """Libraries' warnings, without the exception's text: aiohttp puts the request line, and so its secrets, there."""

    def emit(self, record: logging.LogRecord) -> None:
        error = type(record.exc_info[1]).__name__ if record.exc_info else None
        structlog.get_logger().warning(record.getMessage().partition("\n")[0], library=record.name, error=error)


def configure_logs(level: str) -> None:
    plain = structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback, sort_keys=False)
    render: Processor = plain if sys.stderr.isatty() else _json
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper("iso"),
            structlog.processors.format_exc_info,
            _mask_numbers,
            render,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
        cache_logger_on_first_use=True,
    )
    logging.basicConfig(handlers=[_Forward()], level=logging.WARNING, force=True)
