"""A loopback stand-in for a team's Prefect server. It takes a deployment, and never starts a flow run."""

import socket
import threading
from contextlib import contextmanager
from uuid import uuid4

import uvicorn
from starlette.applications import Starlette
from starlette.responses import HTMLResponse, JSONResponse
from starlette.routing import Route, WebSocketRoute

ID = str(uuid4())
# Serves as the flow, the deployment and a flow run alike.
ANY_OBJECT = {"id": ID, "flow_id": ID, "name": "night", "schedules": [{"schedule": {"cron": "0 2 * * *"}}]}


class StandIn:
    def __init__(self, port):
        self.url = f"http://127.0.0.1:{port}/api"
        self.version = "3.99.0"
        self.refusals = {}  # a status, by path
        self.requests = []  # each one's path and credentials

    async def answer(self, request):
        path = request.url.path.removeprefix("/api")
        self.requests.append((path, request.headers.get("Authorization")))
        if path in self.refusals:
            return HTMLResponse("<p>Refused</p>", self.refusals[path])
        if path.startswith(("/csrf-token", "/deployments/name/")):
            return JSONResponse({}, 404)
        if path == "/admin/version":
            return JSONResponse(self.version)
        return JSONResponse([] if path.endswith(("/filter", "/get_scheduled_flow_runs")) else ANY_OBJECT)

    async def take_events(self, connection):
        await connection.accept("prefect")
        async for message in connection.iter_json():
            if message.get("type") == "auth":
                await connection.send_json({"type": "auth_success"})


@contextmanager
def stand_in_server():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        stand_in = StandIn(listener.getsockname()[1])
        routes = [
            Route("/{path:path}", stand_in.answer, methods=["GET", "POST", "PATCH", "DELETE"]),
            WebSocketRoute("/{path:path}", stand_in.take_events),
        ]
        server = uvicorn.Server(uvicorn.Config(Starlette(routes=routes), log_config=None))
        thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
        thread.start()
        try:
            yield stand_in
        finally:
            server.should_exit = True
            thread.join()
