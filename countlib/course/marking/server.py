"""Serving the marking pages to one person on this computer."""

import json
import secrets
import threading
from dataclasses import asdict
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from pathlib import Path
from socketserver import ThreadingTCPServer
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from countlib.course.marking import pages
from countlib.course.marking.markbook import ChangedElsewhere, Markbook
from countlib.errors import DataError

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "img-src data:; style-src 'unsafe-inline'; base-uri 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",  # the address holds the token
    "X-Content-Type-Options": "nosniff",
}
_TEXT_FIELDS = ["assignment", "question", "student", "box", "text", "digest"]


class MarkingServer(ThreadingTCPServer):
    daemon_threads = True  # a browser keeps idle connections open

    def __init__(self, root: Path, port: int = 0) -> None:
        self.book, self.lock = Markbook(root), threading.Lock()
        if not self.book.questions():
            raise DataError(
                f"There are no written answers to mark yet. Run `countlib course grade {root}`."
            )
        self.token = secrets.token_urlsafe(24)
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except (OSError, OverflowError) as error:
            raise DataError(f"Port {port} cannot be used ({error}). Choose another.") from None
        self.address = f"http://127.0.0.1:{self.server_address[1]}/{self.token}/"


class _Handler(BaseHTTPRequestHandler):
    server: MarkingServer

    def do_GET(self) -> None:
        if (route := self._route()) is None:
            return
        book, query = self.server.book, dict(parse_qsl(urlsplit(self.path).query))
        if route == "marking.js":
            script = files("countlib.course.marking") / "templates" / route
            return self._send(HTTPStatus.OK, script.read_text(encoding="utf-8"), "text/javascript")
        assignment = query.get("assignment", "")
        try:
            with self.server.lock:
                if route == "question":
                    page = pages.question(book, assignment, query.get("name", ""))
                elif route == "notebook":
                    page = pages.notebook(book, assignment, query.get("student", ""))
                else:
                    page = pages.overview(book)
        except (ValueError, OSError) as error:
            return self._send(HTTPStatus.BAD_REQUEST, pages.refusal(book, str(error)), "text/html")
        self._send(HTTPStatus.OK, page, "text/html")

    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers.get("Content-Length") or 0))
        if self._route() is None:
            return
        reply: dict[str, Any]
        try:
            with self.server.lock:
                status, reply = HTTPStatus.OK, asdict(self.server.book.save(**_change(body)))
        except ChangedElsewhere as error:
            status, reply = HTTPStatus.CONFLICT, {"error": str(error), "saved": error.saved}
        except (ValueError, OSError) as error:
            status, reply = HTTPStatus.BAD_REQUEST, {"error": str(error)}
        self._send(status, json.dumps(reply), "application/json")

    def log_message(self, format: str, *arguments: Any) -> None:
        """The terminal keeps the address in view, and no list of requests."""

    def _route(self) -> str | None:
        token, _, route = urlsplit(self.path).path.removeprefix("/").partition("/")
        if secrets.compare_digest(token.encode(), self.server.token.encode()):
            return route
        advice = "Open the address that `countlib course mark` printed. It is new each time."
        self._send(HTTPStatus.FORBIDDEN, advice, "text/plain")
        return None

    def _send(self, status: HTTPStatus, text: str, kind: str) -> None:
        body = text.encode(errors="replace")
        about = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
        try:
            self.send_response(status)
            for name, value in (_HEADERS | about).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)
        except ConnectionError:
            pass  # the tab was closed, and its mark is saved already


def _change(body: bytes) -> dict[str, Any]:
    match change := json.loads(body):
        case {"box": "mark" | "comment", "seen": list(seen)} if all(
            isinstance(change.get(name), str) for name in _TEXT_FIELDS
        ):
            return {name: change[name] for name in _TEXT_FIELDS} | {"seen": seen}
    raise DataError("This is not a mark or a comment from the marking page.")
