"""Debian's Chromium, on the console of a running daemon."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-gpu"]
expect.set_options(timeout=40_000)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        program = os.environ.get("CHROMIUM") or shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        yield browser
        browser.close()


@contextmanager
def console(browser, url, screen="", **options):
    """Fails on any script error, breach of the content security policy, or request to another address."""
    context = browser.new_context(**{"viewport": {"width": 1440, "height": 900}} | options)
    page, faults = context.new_page(), []
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda said: "Content Security" in said.text and faults.append(said.text))
    page.on("request", lambda sent: url in sent.url or faults.append(sent.url))
    page.goto(f"{url}/#/{screen}" if screen else url)
    try:
        yield page
    finally:
        context.close()
    assert faults == []
