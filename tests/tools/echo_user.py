"""A WSGI app that answers with the variables which name the visitor. Its argument is the port."""

import json
import sys
from wsgiref.simple_server import make_server
from wsgiref.types import StartResponse, WSGIEnvironment

NAMES = ["HTTP_X_USER_ID", "HTTP_X_USER_EMAIL", "HTTP_X_USER_EXTERNAL_ID"]


def app(environ: WSGIEnvironment, start_response: StartResponse) -> list[bytes]:
    start_response("200 OK", [("Content-Type", "application/json")])
    return [json.dumps([environ.get(name, "") for name in NAMES]).encode()]


make_server("127.0.0.1", int(sys.argv[1]), app).serve_forever()
