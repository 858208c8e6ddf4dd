"""Serves the operator's console and the member's page: static files that call the public API."""

import hashlib
import mimetypes
from pathlib import Path

from fastapi import FastAPI, Request, Response
from starlette.middleware.gzip import GZipMiddleware
from starlette.responses import HTMLResponse
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

FOLDER = Path(__file__).parent / "static"
POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",  # A form that the browser sent by itself would put its token in a URL.
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",  # With no policy allowed, no string can become markup.
    "trusted-types 'none'",
)
HEADERS = {
    "Content-Security-Policy": "; ".join(POLICY),
    "Referrer-Policy": "no-referrer",
}
KEEP_FOR_GOOD = "public, max-age=31536000, immutable"


class ConsoleFiles(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(HEADERS | {"Cache-Control": KEEP_FOR_GOOD})
        return response


def fingerprint(folder: Path) -> str:
    """Changes whenever a file in the folder does."""
    digest = hashlib.sha256()
    for path in sorted(filter(Path.is_file, folder.rglob("*"))):
        digest.update(path.relative_to(folder).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()[:12]


def serve_console(app: FastAPI) -> None:
    """The files' address holds their fingerprint, so a browser asks for each once and never mixes versions."""
    # Some systems list scripts as plain text, which a browser refuses to run as a module.
    mimetypes.add_type("text/javascript", ".js")
    base = f"console/{fingerprint(FOLDER)}"
    html = (FOLDER / "index.html").read_text(encoding="utf-8").replace('"console/', f'"{base}/')

    async def page(request: Request) -> Response:
        return HTMLResponse(html, headers=HEADERS | {"Cache-Control": "no-cache"})

    app.add_route("/", page, include_in_schema=False)
    app.mount(f"/{base}", GZipMiddleware(ConsoleFiles(directory=FOLDER), compresslevel=6))
