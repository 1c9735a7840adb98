"""The built book, in a real browser."""

import subprocess
import sys

import pytest

from bkfbook.site.execute import environment
from tests.browser import controls
from tests.browser.inspection import DESKTOP, PHONE, faults


def test_a_page_is_sound(window, site, path):
    # Going straight from page to page is quicker than by way of the blank one that `tab` opens.
    window.set_viewport_size(DESKTOP)
    found = faults(window, site, path)
    assert not found, "\n".join(f"{kind}: {details}" for kind, details in found)


def test_the_sites_address_leads_to_the_front_page(tab, site):
    tab.goto(site, wait_until="commit")
    tab.wait_for_url(site + "book/index.html")
    assert tab.locator("article h1").inner_text()


def test_the_phone_menu(tab, site):
    tab.goto(site + "book/index.html")
    controls.use_the_phone_menu(tab)


@pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_the_search(tab, site, size):
    tab.set_viewport_size(size)
    tab.goto(site + "book/index.html")
    controls.search_for(tab, "papermill")


def test_a_downloaded_page_runs_outside_the_checkout(tab, site, tmp_path):
    tab.goto(site + "executed/quickstart.html")
    tab.locator(".dropdown-download-buttons button").first.click()
    with tab.expect_download() as download:
        tab.locator("a.btn-download-source-button").click()
    download.value.save_as(tmp_path / "page.ipynb")
    command = [sys.executable, "-m", "papermill", "page.ipynb", "again.ipynb"]
    done = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
