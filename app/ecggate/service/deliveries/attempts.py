"""What every protocol's attempt shares: how it fails, how long it may take, and HTTP."""

import socket
import ssl
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from http import HTTPStatus
from typing import Any

import httpx

from ecggate import __version__

TIMEOUT_S = 15
#: For a whole exchange over HTTP, once connected. It ends within the courier's lease.
DEADLINE_S = 30


@dataclass(frozen=True)
class Refusal:
    """Why an attempt failed. `cause` quotes nothing that the receiver sent."""

    cause: str
    retry_after_s: float = 0
    is_gone: bool = False


def post(url: str, body: bytes, headers: Mapping[str, str]) -> Refusal | None:
    """Only a 2xx counts as arrived. A redirect is not followed, and the answer's body is not read."""
    headers = {**headers, "User-Agent": f"ecggate/{__version__}"}
    try:
        with (
            _cut_off_after(DEADLINE_S) as trace,
            httpx.Client(verify=tls_context("http"), timeout=TIMEOUT_S, follow_redirects=False) as client,
            client.stream("POST", url, content=body, headers=headers, extensions={"trace": trace}) as response,
        ):
            if response.is_success:
                return None
            return Refusal(
                f"HTTP {response.status_code}",
                retry_after_s=_delay_s(response.headers.get("retry-after", "")),
                is_gone=response.status_code == HTTPStatus.GONE,
            )
    except httpx.HTTPError as error:
        return Refusal(type(error).__name__)


@contextmanager
def _cut_off_after(limit_s: float) -> Iterator[Callable[[str, dict[str, Any]], None]]:
    """A trace that shuts the connection at a deadline. httpx limits each read only, so dripping bytes evade it."""

    def shut(line: socket.socket) -> None:
        with suppress(OSError):
            line.shutdown(socket.SHUT_RDWR)

    def trace(event: str, facts: dict[str, Any]) -> None:
        if event.endswith("connect_tcp.complete"):
            line = stack.enter_context(facts["return_value"].get_extra_info("socket").dup())  # TLS takes the original
            timer = threading.Timer(limit_s, shut, [line])
            timer.start()
            stack.callback(timer.cancel)

    with ExitStack() as stack:
        yield trace


def _delay_s(retry_after: str) -> float:
    """RFC 9110 allows seconds or a date."""
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        moment = parsedate_to_datetime(retry_after)
        return (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
    except (ValueError, OverflowError):
        return 0


@cache
def tls_context(_protocol: str) -> ssl.SSLContext:
    """It trusts the public authorities, or those in `SSL_CERT_FILE`. HTTP sets ALPN on its own, so none is shared."""
    return httpx.create_ssl_context()
