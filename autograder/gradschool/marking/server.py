"""Serve the page from a Jupyter server, which brings the login, and offers no kernel, terminal or course file."""

import asyncio
import inspect
import json
import logging
import os
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jupyter_server.base.handlers import APIHandler, JupyterHandler
from jupyter_server.serverapp import ServerApp
from jupyter_server.utils import url_path_join
from tornado import web
from traitlets import default

from gradschool.course.folder import Course
from gradschool.errors import UserError
from gradschool.marking.desk import Desk
from gradschool.marking.marks import Conflict
from gradschool.pages import common

_STATIC = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; "
    "frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
)


class _Page(JupyterHandler):
    @property
    def content_security_policy(self) -> str:
        return _POLICY

    @web.authenticated
    def get(self, name: str) -> None:
        if self.get_argument("token", None):  # the login is now in a cookie, and need not stay on the screen
            self.redirect(self.request.path)
            return
        path = common.MARKUP_STYLE if name == "markup.css" else _STATIC / (name or "index.html")
        if not path.is_file():
            raise web.HTTPError(404)
        self.xsrf_token  # noqa: B018 (reading it sets the cookie)
        self.set_header("Content-Type", f"{_TYPES[path.suffix]}; charset=utf-8")
        self.set_header("Cache-Control", "no-cache")
        self.finish(path.read_bytes())


class _File(JupyterHandler):
    """A file of a submission, only ever as a download."""

    @web.authenticated
    async def get(self, notebook: str) -> None:
        name = self.get_argument("name", strip=False)
        try:
            data = (await asyncio.to_thread(self.settings["desk"].files, notebook)).files[name]
        except (UserError, KeyError):
            raise web.HTTPError(404) from None
        self.set_header("Content-Type", "application/octet-stream")
        self.set_header("Content-Disposition", f"attachment; filename*=utf-8''{quote(name.rpartition('/')[2])}")
        self.finish(data)


class _Request(APIHandler):
    @web.authenticated
    async def post(self, name: str) -> None:
        method, given = getattr(self.settings["desk"], name), self.get_json_body() or {}
        try:
            inspect.signature(method).bind(**given)
        except TypeError:
            raise web.HTTPError(400, "The page is from another version of gradschool. Load it again.") from None
        try:
            reply = await asyncio.to_thread(method, **given)  # it may have to wait for another program's write
        except UserError as error:
            self.set_status(409 if isinstance(error, Conflict) else 422)
            reply = {"message": str(error)}
        else:
            if name in Desk.WRITES:
                self.settings["marks_changed"].set()
        await self.finish(json.dumps(reply))


class MarkingServer(ServerApp):
    default_services: Any = ("api", "auth", "security")

    @default("log_level")
    def _default_log_level(self) -> int:
        return logging.ERROR

    async def _keep_penalties(self, desk: Desk, changed: asyncio.Event) -> None:
        """At most once a second, and never while a marker waits: it goes through the whole class."""
        while await changed.wait():
            changed.clear()
            try:
                await asyncio.to_thread(desk.settle_penalties)
            except UserError as error:
                self.log.error("%s", error)
            await asyncio.sleep(1)

    def attach(self, desk: Desk) -> None:
        changed = asyncio.Event()
        self.web_app.settings.update(desk=desk, marks_changed=changed)
        routes = {
            rf"mark/api/({'|'.join(Desk.READS + Desk.WRITES)})": _Request,
            r"mark/file/(\w+)": _File,
            r"mark/(|\w+\.(?:js|css))": _Page,
        }
        self.web_app.add_handlers(".*$", [(url_path_join(self.base_url, path), it) for path, it in routes.items()])
        self.io_loop.add_callback(self._keep_penalties, desk, changed)


def prepare(course: Course, unit: str, jupyter_arguments: list[str]) -> tuple[MarkingServer, list[str]]:
    """The server, listening but not yet started, and what to tell the instructor."""
    desk = Desk(course, unit)
    notices, overview = desk.notices()["notices"], desk.overview()
    # As defaults, these give way to the command line, but not to a configuration that was meant for JupyterLab.
    ours = {"ip": "127.0.0.1", "open_browser": True, "default_url": "/mark/", "root_dir": str(_STATIC)}
    server = MarkingServer.instance()
    server.parse_command_line(jupyter_arguments)
    options = [f"--ServerApp.{name}={value}" for name, value in ours.items() if name not in server.config.ServerApp]
    server.initialize([*options, *jupyter_arguments], find_extensions=False)
    if not server.allow_root and hasattr(os, "geteuid") and os.geteuid() == 0:
        raise UserError(
            f"Jupyter's server does not run as root. Use another account, "
            f"or run `gradschool mark {unit} -- --allow-root`."
        )
    server.attach(desk)
    answers = sum(question["total"] - question["marked"] for question in overview["questions"])
    cases = overview["attention"]["total"] - overview["attention"]["marked"]
    return server, [
        *notices,
        f"Written answers to mark: {answers}. Notebooks that need attention: {cases}.",
        f"Mark at {server.display_url.split()[0]}",
        "Each mark is saved as you give it. Press Ctrl-C twice to stop.",
    ]
