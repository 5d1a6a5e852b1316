"""Serves the page, on loopback, to no page but its own.

The *source* is whatever the page is showing: a simulated site, or a real port. The page fetches
/layout once for each layout that the source has, and then polls /state for its lamps and events.
"""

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

_MOST_REPLIES = 40  # that are given to the fault finder
_LARGEST_REQUEST = 16 * 1024  # bytes
_POLL_SECONDS = 0.1  # the server looks this often to see whether it is to stop
_SOURCE_STOP_SECONDS = 2  # the longest wait for the source, which may be held up in a read
# No other site may frame the page or read from it, and nothing is cached.
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def make_app(source: PanelSource, port: int) -> flask.Flask:
    """Return the web application for a source. It refuses requests not addressed to `port`."""
    app = flask.Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = _LARGEST_REQUEST
    port_suffix = "" if port == 80 else f":{port}"  # a browser leaves HTTP's own port out
    own_hosts = {HOST + port_suffix, "localhost" + port_suffix}
    run_id = secrets.token_hex(4)  # so that a page left open can tell that this is another server

    @app.before_request
    def refuse_other_sites() -> None:
        """Refuse a request that another site's page makes through the user's browser."""
        host = flask.request.headers.get("Host", "").lower()
        own_origin = f"http://{host}"
        origin = flask.request.headers.get("Origin", own_origin)
        if host not in own_hosts or origin != own_origin:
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
            return flask.jsonify(source.described() | {"run": run_id})

    @app.get("/state")
    def state() -> flask.Response:
        """Send the lamps, the notes, and the timeline's entries after the last the page has."""
        query = flask.request.args
        last_entry = query.get("after", default=0, type=int)
        wants_messages = "messages" in query
        with source.lock:
            return flask.jsonify(source.state(last_entry, wants_messages) | {"run": run_id})

    @app.post("/act")
    def act() -> dict[str, str]:
        """Do what the user has asked for by working one of the page's controls."""
        request = flask.request.get_json()
        with source.lock:
            source.act(request)
        return {}

    @app.post("/finder")
    def finder() -> flask.Response:
        """Send the fault finder's next prompt or its verdict, given all the user's replies.

        This needs no lock, for the fault finder never looks at the site.
        """
        replies = flask.request.get_json()
        next_prompt = source.layout.finder
        are_texts = isinstance(replies, list) and all(isinstance(reply, str) for reply in replies)
        if not next_prompt or not are_texts:
            systems = registry.labels(lambda system: system.has_fault_finder)
            needs = f"a simulated {systems} site, and a list of replies"
            raise InputError(f"the fault finder needs {needs}")
        return flask.jsonify(next_prompt(replies[:_MOST_REPLIES]))

    @app.get("/scenario")
    def scenario() -> flask.Response:
        with source.lock:
            return flask.Response(source.scenario(), mimetype="text/plain")

    return app


@contextmanager
def serving(source: PanelSource, port: int) -> Iterator[str]:
    """Run a source and serve its page during the block, and give the page's address.

    Port 0 is any that is free.
    """
    listener = _listen(port)
    _, port = listener.getsockname()
    stop = threading.Event()
    channels: dict[int, socket.socket] = {}  # waitress keeps its open sockets here
    server = create_server(make_app(source, port), channels, sockets=[listener], threads=4)

    def serve() -> None:
        while not stop.is_set():
            wasyncore.loop(_POLL_SECONDS, map=channels, count=1)
        server.task_dispatcher.shutdown()
        wasyncore.close_all(channels)

    def run_source() -> None:
        try:
            source.run(stop)
        except Exception as error:  # the page must not go on showing its last state as live
            source.trouble = f"sparecard has failed ({type(error).__name__}); its terminal has more"
            raise

    server_thread = threading.Thread(target=serve, daemon=True)
    source_thread = threading.Thread(target=run_source, daemon=True)
    server_thread.start()
    source_thread.start()
    try:
        yield f"http://{HOST}:{port}/"
    finally:
        stop.set()
        server_thread.join()  # so that the port is free again, however busy the computer is
        source_thread.join(_SOURCE_STOP_SECONDS)


def _listen(port: int) -> socket.socket:
    """Return a socket that listens on a loopback port, or raise InputError if it cannot."""
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        cause, _, _ = str(error.strerror).partition(" (")  # what follows only repeats the address
        raise InputError(
            f"cannot serve on port {port}: {cause}; choose another with --http-port"
        ) from None
