"""Browser tests never skip, and each fails on a console error or on a request that leaves the server."""

import pytest
from playwright.sync_api import expect

from tests.browser.driving import chromium, running_server

PATIENCE_MS = 60_000  # only a failing test waits this long

expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="session")
def server_process():
    with running_server() as process:
        yield process


@pytest.fixture(scope="session")
def server(server_process):
    return server_process.url


@pytest.fixture(scope="session")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def expected_errors():
    return []


@pytest.fixture
def allow_console(expected_errors):
    """`allow_console("400")` lets console errors with that text pass."""
    return expected_errors.append


@pytest.fixture
def page(browser, server, expected_errors):
    context = browser.new_context(
        base_url=server, viewport={"width": 1366, "height": 768}, permissions=["clipboard-read", "clipboard-write"]
    )
    context.set_default_timeout(PATIENCE_MS)
    errors, requests = [], []
    context.on("console", lambda message: errors.append(message.text) if message.type == "error" else None)
    context.on("weberror", lambda failure: errors.append(f"{failure.error}\n{failure.error.stack}"))
    context.on("request", lambda request: requests.append(request.url))
    yield context.new_page()
    context.close()
    assert [url for url in requests if not url.startswith((f"{server}/", "data:", "blob:"))] == []
    assert [error for error in errors if not any(text in error for text in expected_errors)] == []
