"""The site, built from the committed outputs and opened in headless Chromium."""

import re
import shutil
import threading
from functools import partial
from html.parser import HTMLParser
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

from pncnb.cli.chapters import all_chapters
from pncnb.cli.site import SiteBuilder
from pncnb.report.record import read_record

ROOT = Path(__file__).parents[1]
PAGES = re.findall(r"(?:root|file): (\S+)", (ROOT / "_toc.yml").read_text())
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync", "--no-first-run"]

# MathJax shows an unknown command in red, and leaves what it cannot parse as text.
LATEX_FAULTS = r"""() => {
  const faults = [...document.querySelectorAll("mjx-merror, mjx-container [style*='red']")]
    .map((node) => node.closest("mjx-container").textContent);
  const article = document.querySelector("article").cloneNode(true);
  article.querySelectorAll("mjx-container, pre, code").forEach((node) => node.remove());
  return faults.concat(article.textContent.match(/.{0,30}(\$|\\[a-zA-Z(\[]|\{cite).{0,30}/g) ?? []);
}"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site") / "html"
    with SiteBuilder() as builder:
        builder.build({}, folder, whole=True)
    return folder


class Handler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def address(site):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=site)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="module")
def browser():
    program = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if not program:
        pytest.skip("Chromium is not on the PATH; install it to test the site in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def page(browser, address):
    """A tab that fails the test on a console error or a request to anywhere else."""
    tab, faults = browser.new_page(viewport={"width": 1280, "height": 900}), []
    tab.set_default_timeout(120_000)
    tab.on("pageerror", lambda error: faults.append(str(error)))
    tab.on(
        "console", lambda note: note.type == "error" and faults.append((note.text, note.location))
    )
    tab.route(
        lambda url: not url.startswith(address),
        lambda route: (faults.append(route.request.url), route.abort()),
    )
    yield tab
    tab.close()
    assert faults == []


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_typeset_and_fits(page, address, name):
    page.goto(f"{address}{name}.html")
    page.evaluate("window.MathJax?.startup?.promise")
    assert page.evaluate(LATEX_FAULTS) == []
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
    for width in (1280, 390):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_latex_probe_sees_faults(page, address):
    page.goto(f"{address}book/notation.html")
    page.evaluate("MathJax.startup.promise")
    planted = r'<p class="math">\(\nonsense\) \(x^\)</p><p>$x$</p>'
    page.evaluate(
        "(html) => document.querySelector('article').insertAdjacentHTML('beforeend', html)", planted
    )
    page.evaluate("MathJax.typesetPromise()")
    assert len(page.evaluate(LATEX_FAULTS)) == 3


def test_search_works_without_a_network(page, address):
    page.goto(f"{address}search.html?q=singular+fade")
    page.wait_for_selector("#search-results a[href*='adaptive_mapping']")


class Links(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.targets, self.ids, self.alts = [], set(), []
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        found = dict(attributes)
        self.targets += [found[key] for key in ("href", "src") if found.get(key)]
        self.ids.add(found.get("id"))
        self.alts += [found.get("alt", "")] * (tag == "img")


def test_no_link_is_broken_and_every_image_is_described(site):
    pages = {path: Links(path) for path in site.glob("[bd]*/*.html")}
    assert len(pages) == len(PAGES)
    for path, links in pages.items():
        assert all(len(alt.split()) > 3 for alt in links.alts), path
        for target in (url for url in map(urlsplit, links.targets) if not url.scheme):
            file = (path.parent / unquote(target.path)).resolve() if target.path else path
            assert file.exists(), (path, target)
            if target.fragment and file in pages:
                assert unquote(target.fragment) in pages[file].ids, (path, target)


def test_every_chapter_can_be_downloaded_and_every_claim_is_on_the_scoreboard(site):
    scoreboard = Links(site / "book" / "scoreboard.html").targets
    for name, chapter in all_chapters().items():
        assert f"../_sources/book/{name}.ipynb" in Links(site / "book" / f"{name}.html").targets
        for claim in read_record(chapter.notebook).claims:
            assert f"{name}.html#claim-{claim.key}" in scoreboard
