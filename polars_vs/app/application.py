"""The page as one ASGI application, behind the guard."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Mount, Route, WebSocketRoute
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp
from starlette.websockets import WebSocket

from polars_vs.app.guard import Guard
from polars_vs.app.session import Session
from polars_vs.app.tabs import Tabs
from polars_vs.reporting.document import html


def application(port: int) -> ASGIApp:
    tabs = Tabs()

    async def talk(socket: WebSocket) -> None:
        """A tab's files last as long as its connection."""
        await socket.accept()
        tab = tabs.open()
        try:
            await Session(tab, socket).serve()
        finally:
            tabs.close(tab)

    async def report_styles(_: Request) -> Response:
        return Response(html.styles(), media_type="text/css")

    @asynccontextmanager
    async def lifespan(_: Starlette) -> AsyncIterator[None]:
        yield
        tabs.close_all()

    routes = [
        WebSocketRoute("/tab", talk),
        Route("/upload/{token}", tabs.receive, methods=["POST"]),
        Route("/report.css", report_styles),
        Mount("/", StaticFiles(directory=Path(__file__).parent / "static", html=True)),
    ]
    return Guard(Starlette(routes=routes, lifespan=lifespan), port)
