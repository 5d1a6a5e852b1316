"""Keeps this process, and the Python programs that it starts, to loopback.

An attempt to go further is refused before any packet leaves. It is also added to a log, which is
how its test comes to fail even if the error is caught.
"""

import functools
import ipaddress
import os
import socket
import subprocess
import sys

LOG_VARIABLE = "SPARECARD_TEST_NETWORK_LOG"

_FOLDER = os.path.dirname(os.path.abspath(__file__))
_OWN_NAMES = ("localhost", "127.0.0.1", "::1")  # any other may be put to a name server
# Each method's audit event, and where among its arguments the address is.
_METHODS = {
    "bind": ("socket.bind", 0),
    "connect": ("socket.connect", 0),
    "connect_ex": ("socket.connect", 0),
    "sendto": ("socket.sendto", -1),
    "sendmsg": ("socket.sendmsg", 3),
}
_SOCKET_EVENTS = {event for event, _ in _METHODS.values()}

log = os.environ.get(LOG_VARIABLE)


class Refused(PermissionError):
    pass


def _text(host):
    return (host.decode(errors="replace") if isinstance(host, bytes | bytearray) else host).lower()


def _numeric(host):
    try:
        address = ipaddress.ip_address(_text(host))
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


def _is_local(family, address):
    if address is None or family == getattr(socket, "AF_UNIX", None):
        return True
    if family not in (socket.AF_INET, socket.AF_INET6):
        return False
    numeric = _numeric(address[0])
    return numeric.is_loopback if numeric else _text(address[0]) == "localhost"


def beyond_loopback(event, arguments):
    """Return the forbidden address or host that an audit event would reach, or else None."""
    if event in _SOCKET_EVENTS:
        return None if _is_local(arguments[0].family, arguments[1]) else arguments[1]
    if event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]  # an address in figures is only parsed
        return None if not host or _numeric(host) or _text(host) in _OWN_NAMES else host
    if event in ("socket.gethostbyaddr", "socket.getnameinfo"):
        host = arguments[0][0] if event == "socket.getnameinfo" else arguments[0]
        return None if _text(host) in _OWN_NAMES else host
    return None


def _audit(event, arguments):
    if event.startswith("socket.") and (target := beyond_loopback(event, arguments)) is not None:
        attempt = f"{event} {target!a}, in {sys.orig_argv!a}"
        if log:
            with open(log, "a", encoding="ascii") as file:
                print(attempt, file=file)
        raise Refused(f"a test may reach nothing but loopback: {attempt}")


def environment(base):
    """Return the environment `base`, changed so that Python started in it has this guard."""
    others = [one for one in base.get("PYTHONPATH", "").split(os.pathsep) if one and one != _FOLDER]
    # A proxy on loopback would carry a request further.
    own = {"PYTHONPATH": os.pathsep.join([_FOLDER, *others]), "no_proxy": "*", "NO_PROXY": "*"}
    kept = {name: value for name, value in base.items() if not name.lower().endswith("_proxy")}
    return kept | own | ({LOG_VARIABLE: log} if log else {})


def _check_first(name, event, place):
    """Wrap a socket method so that its address is checked before the method runs.

    Such a method looks a host's name up before it raises its own audit event.
    """
    method = getattr(socket.SocketType, name)

    @functools.wraps(method)
    def checked(self, *arguments):
        if arguments[place:]:
            _audit(event, (self, arguments[place]))
        return method(self, *arguments)

    setattr(socket.socket, name, checked)


def guard_methods():
    for name, (event, place) in _METHODS.items():
        if hasattr(socket.socket, name):
            _check_first(name, event, place)


def _guard_children():
    """Even one that is given an environment of its own."""
    start = subprocess.Popen.__init__

    @functools.wraps(start)
    def guarded(self, *arguments, env=None, **options):
        start(self, *arguments, env=environment(os.environ if env is None else env), **options)

    subprocess.Popen.__init__ = guarded


@functools.cache
def install():
    sys.addaudithook(_audit)
    guard_methods()
    _guard_children()
