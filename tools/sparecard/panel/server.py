"""Serves the page, on loopback, to no page but its own."""

import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import flask
from waitress import wasyncore
from waitress.server import create_server

from sparecard import registry
from sparecard.errors import InputError
from sparecard.panel.source import PanelSource

HOST = "127.0.0.1"

_MOST_REPLIES = 40
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def make_app(source: PanelSource, port: int) -> flask.Flask:
    app = flask.Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = 16 * 1024
    hosts = {name + (f":{port}" if port != 80 else "") for name in (HOST, "localhost")}
    run = secrets.token_hex(4)  # so that a page left open can tell that this is another server

    @app.before_request
    def refuse_strangers() -> None:
        host = flask.request.headers.get("Host", "").lower()
        if (
            host not in hosts
            or flask.request.headers.get("Origin", f"http://{host}") != f"http://{host}"
        ):
            flask.abort(403)

    @app.after_request
    def add_headers(response: flask.Response) -> flask.Response:
        response.headers.update(_HEADERS)
        return response

    @app.errorhandler(InputError)
    def explain(error: InputError) -> tuple[dict[str, str], int]:
        return {"error": error.cause}, 400

    @app.get("/")
    def page() -> flask.Response:
        return app.send_static_file("index.html")

    @app.get("/layout")
    def layout() -> flask.Response:
        with source.lock:
            return flask.jsonify(source.described() | {"run": run})

    @app.get("/state")
    def state() -> flask.Response:
        asked = flask.request.args
        with source.lock:
            return flask.jsonify(
                source.state(asked.get("after", 0, int), "messages" in asked) | {"run": run}
            )

    @app.post("/act")
    def act() -> dict[str, str]:
        request = flask.request.get_json()
        with source.lock:
            source.act(request)
        return {}

    @app.post("/finder")
    def finder() -> flask.Response:
        """It needs no lock, for it never looks at the site."""
        replies, follow = flask.request.get_json(), source.layout.finder
        if not (follow and isinstance(replies, list) and all(isinstance(r, str) for r in replies)):
            which = registry.labels(lambda system: system.has_fault_finder)
            needs = f"a simulated {which} site, and a list of replies"
            raise InputError(f"the fault finder needs {needs}")
        return flask.jsonify(follow(replies[:_MOST_REPLIES]))

    @app.get("/scenario")
    def scenario() -> flask.Response:
        with source.lock:
            return flask.Response(source.scenario(), mimetype="text/plain")

    return app


@contextmanager
def serving(source: PanelSource, port: int) -> Iterator[str]:
    """Gives the page's address. Port 0 is any that is free."""
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise InputError(
            f"cannot serve on port {port}: {cause}; choose another with --http-port"
        ) from None
    port, stop = listener.getsockname()[1], threading.Event()
    channels: dict[int, socket.socket] = {}
    server = create_server(make_app(source, port), channels, sockets=[listener], threads=4)

    def serve() -> None:
        while not stop.is_set():
            wasyncore.loop(0.1, map=channels, count=1)
        server.task_dispatcher.shutdown()
        wasyncore.close_all(channels)

    def run() -> None:
        try:
            source.run(stop)
        except Exception as error:
            source.trouble = f"sparecard has failed ({type(error).__name__}); its terminal has more"
            raise

    threads = [threading.Thread(target=work, daemon=True) for work in (serve, run)]
    for thread in threads:
        thread.start()
    try:
        yield f"http://{HOST}:{port}/"
    finally:
        stop.set()
        threads[0].join()  # so that the port is free again, however busy the computer is
        threads[1].join(2)
