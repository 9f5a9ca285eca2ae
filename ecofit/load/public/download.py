"""Getting a pinned file from the web by a deadline, or saying why not."""

from __future__ import annotations

import contextlib
import hashlib
import re
import threading
import time
from concurrent.futures import Future

import requests
import urllib3

_SECONDS_OF_SILENCE = 30.0
# Before each further try, unless the server asks for longer.
_PAUSES = (0.5, 2.0, 5.0)
_BUSY = (408, 429, 500, 502, 503, 504)


class DownloadError(Exception):
    """``pause`` is the least wait before another try, or None if one would be of no use."""

    def __init__(self, cause: str, pause: float | None = None) -> None:
        super().__init__(cause)
        self.pause = pause


def download(url: str, sha256: str, deadline: float) -> bytes:
    """``deadline`` is on the clock of ``time.monotonic``."""
    for pause in _PAUSES:
        try:
            return _try_once(url, sha256, deadline)
        except DownloadError as error:
            if error.pause is None or time.monotonic() + max(pause, error.pause) > deadline:
                raise
            time.sleep(max(pause, error.pause))
    return _try_once(url, sha256, deadline)


def _try_once(url: str, sha256: str, deadline: float) -> bytes:
    try:
        response = _get(url, max(deadline - time.monotonic(), 0.01))
    except (OSError, urllib3.exceptions.HTTPError) as error:
        raise _explained(error) from error
    if not response.ok:
        pause = 0.0
        with contextlib.suppress(urllib3.exceptions.InvalidHeader):
            pause = urllib3.Retry().parse_retry_after(response.headers.get("Retry-After", ""))
        request = f", and asked for a wait of {pause:,.0f} s" if pause else ""
        raise DownloadError(
            f"the server answered {response.status_code}{request}",
            pause if response.status_code in _BUSY else None,
        )
    if hashlib.sha256(response.content).hexdigest() != sha256:
        # A body of no stated length can be cut short unnoticed.
        whole = "Content-Length" in response.headers or "Transfer-Encoding" in response.headers
        raise DownloadError(
            "what was downloaded does not match the pinned sha256 checksum", None if whole else 0
        )
    return response.content


def _get(url: str, seconds: float) -> requests.Response:
    """On a thread, so that not even a stalled name look-up outlasts the limit."""
    response: Future[requests.Response] = Future()

    def get() -> None:
        try:
            # A little longer than the wait below, so that it is the wait that ends.
            response.set_result(requests.get(url, timeout=min(seconds + 5, _SECONDS_OF_SILENCE)))
        except Exception as error:
            response.set_exception(error)

    threading.Thread(target=get, daemon=True).start()
    return response.result(seconds)


def _explained(error: Exception) -> DownloadError:
    """A proxy's address is never quoted, since it may hold a password."""
    kinds, inner = requests.exceptions, error.args[0] if error.args else None
    if isinstance(error, requests.Timeout | TimeoutError) or isinstance(
        inner, urllib3.exceptions.ReadTimeoutError
    ):
        return DownloadError("the download took too long")
    if isinstance(error, kinds.SSLError):
        reason = re.search(r"\[(?:SSL|X509)[^\]]*\] ([^(]*) \(", str(error))
        return DownloadError(
            f"no secure connection could be made ({reason[1] if reason else 'TLS failed'}). If your network "
            "has certificates of its own, set REQUESTS_CA_BUNDLE to their file"
        )
    if isinstance(error, kinds.ProxyError | ValueError):
        refusal = re.search(r"Tunnel connection failed: (\d+)", str(error))
        fault = f"answered {refusal[1]}" if refusal else "cannot be reached or used"
        return DownloadError(f"the proxy {fault}. Check HTTPS_PROXY, or the system's proxy settings")
    if isinstance(inner, urllib3.exceptions.ProtocolError):
        return DownloadError("the connection was cut", 0)
    if isinstance(error, requests.ConnectionError):
        return DownloadError("there is no connection to the server")
    if "certificate" in str(error):
        return DownloadError(f"{error}. Correct REQUESTS_CA_BUNDLE or CURL_CA_BUNDLE")
    return DownloadError(str(error).rstrip("."))
