"""The system's Chromium, headless."""

import contextlib

from playwright.sync_api import expect, sync_playwright

from support.needs import program

PHONE = {"viewport": {"width": 375, "height": 740}, "has_touch": True, "is_mobile": True}
PATIENCE_MS = 300_000


@contextlib.contextmanager
def browser_context(**options):
    """Fails at the end if a script threw, or if a page wanted what its policy forbids."""
    expect.set_options(timeout=PATIENCE_MS)
    errors = []
    with sync_playwright() as playwright:
        arguments = ["--disable-gpu", "--renderer-process-limit=2"]
        browser = playwright.chromium.launch(executable_path=program("chromium"), args=arguments)
        context = browser.new_context(**options)
        context.set_default_timeout(PATIENCE_MS)
        context.on("weberror", lambda thrown: errors.append(thrown.error.stack))
        context.on("console", lambda said: _is_error(said) and errors.append(said.text))
        try:
            yield context
        finally:
            browser.close()
            assert errors == []


def _is_error(message):
    return message.type == "error" and "Failed to load resource" not in message.text
