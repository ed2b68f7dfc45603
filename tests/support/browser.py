"""A real headless Chromium that may reach loopback only."""

import os
import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import sync_playwright

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


def chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    if path := next(filter(None, map(shutil.which, names)), None):
        return path
    return (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium on PATH")


@contextmanager
def opened(address, width=1280):
    """Yields the page and a list of its console errors and outside requests, which are blocked."""
    problems = []

    def guard(route):
        if urlsplit(route.request.url).hostname in (None, "127.0.0.1"):
            route.continue_()
        else:
            problems.append(f"outside request to {route.request.url}")
            route.abort()

    def note(message):
        if message.type == "error":
            problems.append(f"{message.text} at {message.location['url']}")

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium(), args=QUIET)
        page = browser.new_page(viewport={"width": width, "height": 900})
        page.set_default_timeout(120_000)
        page.route("**/*", guard)
        page.on("console", note)
        page.on("pageerror", lambda error: problems.append(f"{error} in {error.stack}"))
        page.goto(address)
        yield page, problems
        browser.close()
