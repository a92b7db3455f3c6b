"""The README's picture of the report. It needs Chromium."""

import shutil
from dataclasses import replace

from playwright.sync_api import sync_playwright

import prolong
from measure import HERE


def main():
    model = replace(prolong.load(HERE.parent / "examples/capacitors.dae"), name="capacitors.dae")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 860, "height": 510})
        page.set_content(prolong.report(model).html)
        page.screenshot(path=HERE.parent / "docs/report.png")
