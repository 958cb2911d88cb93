"""A page in a real browser, offline. Any error or request to the network fails the test."""

import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest


@contextmanager
def opened(path):
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        names = ("chromium", "chromium-browser", "google-chrome")
        browser = next(filter(None, map(shutil.which, names)), playwright.chromium.executable_path)
        if not Path(browser).exists():
            pytest.skip("needs Chromium on the PATH")
        chromium = playwright.chromium.launch(executable_path=browser, args=["--enable-unsafe-swiftshader"])
        page = chromium.new_page(offline=True, viewport={"width": 1100, "height": 800})
        page.set_default_timeout(120_000)
        problems = []
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("request", lambda request: request.url.startswith("http") and problems.append(request.url))
        page.goto(path.as_uri())
        page.wait_for_selector("#view canvas")
        yield page
        assert not [problem for problem in problems if "ERR_FILE_NOT_FOUND" not in str(problem)]


def drawn(page, name, kind="scatter3d"):
    find = "(view, [name, kind]) => view.data.find(trace => trace.name == name && trace.type == kind)"
    return page.locator("#view").evaluate(find, [name, kind])
