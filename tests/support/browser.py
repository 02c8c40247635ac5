"""Drive JupyterLab in Chromium, on loopback."""

import contextlib
import os
import secrets
import shutil
import socket
import subprocess
import time
import urllib.request

import pytest

FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def chromium(**page_options):
    """A page that can reach this machine only. Its `refused` lists what else it asked for."""
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not path:
        stop = pytest.fail if os.environ.get("GRADSCHOOL_REQUIRE_BROWSER") else pytest.skip
        stop("no chromium on PATH, so the browser tests cannot run")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=FLAGS)
        page = browser.new_page(**{"viewport": {"width": 1200, "height": 1000}} | page_options)
        page.set_default_timeout(120_000)
        page.refused = []

        def refuse(route):
            page.refused.append(route.request.url)
            route.abort()

        page.route(lambda url: url.startswith("http") and not url.startswith("http://127.0.0.1:"), refuse)
        yield page
        browser.close()


@contextlib.contextmanager
def jupyter(command, home, cwd=None):
    """Start a command that takes JupyterLab's options, and give a function from a path to its address."""
    port, token = free_port(), secrets.token_hex(8)
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        f"--port={port}",
        f"--IdentityProvider.token={token}",
    ]
    options += [
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
    ]
    options += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    private = {name: str(home / name) for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR")}
    # Without this, JupyterLab leaves the cells that are out of view out of the page.
    settings = home / "JUPYTER_CONFIG_DIR/lab/user-settings/@jupyterlab"
    for file, text in (
        ("notebook-extension/tracker", '{"windowingMode": "none"}'),
        ("apputils-extension/notification", '{"fetchNews": "false"}'),
    ):
        (settings / file).parent.mkdir(parents=True, exist_ok=True)
        (settings / f"{file}.jupyterlab-settings").write_text(text, encoding="utf-8")

    def address(path):
        return f"http://127.0.0.1:{port}/{path}?token={token}"

    with (home / "jupyter.log").open("wb") as log:
        server = subprocess.Popen([*command, *options], cwd=cwd, env=os.environ | private, stdout=log, stderr=log)
    try:
        for _ in range(600):
            assert server.poll() is None, (home / "jupyter.log").read_text(encoding="utf-8")
            with contextlib.suppress(OSError):
                urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address("api/status")).close()
                break
            time.sleep(0.3)
        yield address
    finally:
        server.terminate()
        server.wait(60)


def command(page, name, arguments=None):
    page.evaluate("async ([n, a]) => { await window.jupyterapp.commands.execute(n, a) }", [name, arguments or {}])


def wait_for_kernel(page):
    page.wait_for_function("window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'")


def open_notebook(page, url):
    page.goto(url + "&reset")
    wait_for_kernel(page)


def run_all(page):
    command(page, "notebook:run-all-cells")
    page.wait_for_function("!document.querySelector('.jp-Notebook').innerText.match(/\\[\\*\\]|Loading widget/)")
