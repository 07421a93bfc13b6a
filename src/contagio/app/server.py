"""The routes of the app, and the guard that keeps other sites out."""

import asyncio
import socket
import tempfile
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from contagio.app import previews, review
from contagio.app.forms import Form
from contagio.app.jobs import DOWNLOADS, Jobs
from contagio.app.labels import as_field, explained
from contagio.app.pages import PAGES, render_page
from contagio.app.uploads import Uploads
from contagio.base import limits
from contagio.base.checks import require_whole
from contagio.base.errors import InputError
from contagio.base.messages import LANGUAGES, _, current_language, language
from contagio.base.options import naming_options
from contagio.engine.second_process import compiling_elsewhere

_POLICY = "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'; form-action 'self'"
# A report carries its own policy, which lets it load nothing.
_REPORT_POLICY = "frame-ancestors 'self'"


def serve(port: int, ready: Callable[[str], None]) -> None:
    try:
        listener = socket.create_server(("127.0.0.1", require_whole("--port", port, 0, 65535)))
    except OSError:
        raise InputError(_("Port {port} is in use. Choose another, or leave --port out.", port=port)) from None
    with listener, tempfile.TemporaryDirectory(prefix="contagio-", ignore_cleanup_errors=True) as folder:
        port = listener.getsockname()[1]
        site = _Site(port, Uploads(Path(folder)), current_language())
        config = uvicorn.Config(site.application(), log_level="critical", lifespan="off", timeout_graceful_shutdown=1)
        server = uvicorn.Server(config)
        # Ending quietly on a signal, where uvicorn would raise it again, lets the uploads be deleted.
        server.handle_exit = lambda *_signal: setattr(server, "should_exit", True)  # type: ignore[method-assign]
        ready(f"http://127.0.0.1:{port}/")
        with compiling_elsewhere("contagio.app.warming"):
            asyncio.run(server.serve([listener]))


class _Site:
    def __init__(self, port: int, uploads: Uploads, default_language: str) -> None:
        self.hosts = {f"{host}:{port}".removesuffix(":80") for host in ("127.0.0.1", "localhost")}
        self.uploads = uploads
        self.jobs = Jobs()
        self.default_language = default_language

    def application(self) -> Starlette:
        routes = [
            Mount("/static", StaticFiles(directory=Path(__file__).parent / "static")),
            Route("/upload", self.upload, methods=["POST"]),
            Route("/preview/{kind}", self.preview, methods=["POST"]),
            Route("/run/{action}", self.run, methods=["POST"]),
            Route("/jobs/{job}", self.status),
            Route("/jobs/{job}/cancel", self.cancel, methods=["POST"]),
            Route("/template.xlsx", lambda _request: Response(review.template(), media_type=DOWNLOADS["tables.xlsx"])),
            Route("/jobs/{job}/{file}", self.download),
            Route("/", self.page),
            Route("/{page}", self.page),
        ]
        return Starlette(routes=routes, middleware=[Middleware(BaseHTTPMiddleware, dispatch=self.guard)])

    async def guard(self, request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        """The Host test stops a site that points its own name at this computer, and the others any other site."""
        headers = request.headers
        chosen = request.query_params.get("lang")
        own = f"http://{headers.get('host')}"
        with language(chosen if chosen in LANGUAGES else self.default_language), naming_options(as_field):
            if (
                headers.get("host") not in self.hosts
                or headers.get("origin", own if request.method == "GET" else None) != own
                or headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
            ):
                return PlainTextResponse(
                    str(_("contagio answers only its own page. Type its address in the address bar.")), 403
                )
            try:
                response = await answer(request)
            except Exception as error:
                response = JSONResponse(explained(error), 400)
        response.headers.setdefault("Content-Security-Policy", _POLICY)
        response.headers.update({"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"})
        return response

    def page(self, request: Request) -> Response:
        name = request.path_params.get("page", next(iter(PAGES)))
        return HTMLResponse(render_page(name)) if name in PAGES else Response(status_code=404)

    async def upload(self, request: Request) -> Response:
        content = await _body(request, limits.UPLOAD_BYTES)
        return JSONResponse(
            {"file": await run_in_threadpool(self.uploads.add, request.query_params.get("name", ""), content)}
        )

    async def form(self, request: Request) -> Form:
        return Form(await _body(request, limits.MODEL_FILE_BYTES), self.uploads)

    async def preview(self, request: Request) -> Response:
        kinds: dict[str, Callable[[Form], Any]] = {
            "columns": review.review,
            "model": previews.model,
            "text": previews.model_text,
        }
        return JSONResponse(await run_in_threadpool(kinds[request.path_params["kind"]], await self.form(request)))

    async def run(self, request: Request) -> Response:
        return JSONResponse({"job": self.jobs.start(request.path_params["action"], await self.form(request))})

    def status(self, request: Request) -> Response:
        return JSONResponse(self.jobs[request.path_params["job"]].status)

    def cancel(self, request: Request) -> Response:
        self.jobs[request.path_params["job"]].cancel()
        return self.status(request)

    def download(self, request: Request) -> Response:
        name = request.path_params["file"]
        if name not in DOWNLOADS:
            return Response(status_code=404)
        content = self.jobs[request.path_params["job"]].file(name)
        return Response(content, media_type=DOWNLOADS[name], headers={"Content-Security-Policy": _REPORT_POLICY})


async def _body(request: Request, limit: int) -> bytes:
    content = bytearray()
    async for chunk in request.stream():
        content += chunk
        if len(content) > limit:
            raise InputError(_("The app takes at most {limit:count} MB. Use the command for more.", limit=limit / 1e6))
    return bytes(content)
