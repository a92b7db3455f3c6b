"""The manual's pictures of the report. They need Chromium."""

import shutil
from contextlib import chdir

from playwright.sync_api import sync_playwright

import prolong
from measure import HERE

# The example, its picture and that picture's height.
PICTURES = (("capacitors.dae", "report.png", 510), ("filter.mo", "finding.png", 300))


def main():
    with sync_playwright() as playwright, chdir(HERE.parent / "examples"):
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name, picture, height in PICTURES:
            page = browser.new_page(viewport={"width": 860, "height": height})
            page.set_content(prolong.report(prolong.load(name)).html)
            page.screenshot(path=HERE.parent / "docs" / picture)
