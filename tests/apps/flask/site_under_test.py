"""A Flask app with hand-made tables, and Werkzeug's hashes."""

import os
import secrets
from pathlib import Path

import psycopg
from flask import Flask, Response, request, session
from werkzeug.security import check_password_hash, generate_password_hash

# Tests break the app on purpose with these.
HASH_COLUMN = os.environ.get("HASH_COLUMN", "password_hash")
SIGNS_COOKIES = "SIGNS_COOKIES" in os.environ

app = Flask(__name__)
app.secret_key = "only for tests"
db = psycopg.connect(os.environ["DATABASE_URL"], autocommit=True)
db.execute("""
    CREATE TABLE member (id serial PRIMARY KEY, email varchar(120) UNIQUE NOT NULL,
        password_hash varchar(256) NOT NULL, active boolean NOT NULL DEFAULT true, reset_token text);
    CREATE TABLE login_session (token text PRIMARY KEY, member_id integer NOT NULL REFERENCES member)
""")
for email in ("t@example.com", "other@example.com"):
    first_hash = generate_password_hash(os.environ["FIRST_PASSWORD"])
    db.execute("INSERT INTO member (email, password_hash) VALUES (%s, %s)", (email, first_hash))


@app.post("/login")
def login() -> Response:
    query = f"SELECT id, {HASH_COLUMN} FROM member WHERE email = %s AND active"
    member = db.execute(query, (request.form["email"],)).fetchone()
    if not member or not check_password_hash(member[1], request.form["password"]):
        return Response(status=401)
    if SIGNS_COOKIES:
        session["email"] = request.form["email"]
        return Response()
    token = secrets.token_hex()
    db.execute("INSERT INTO login_session VALUES (%s, %s)", (token, member[0]))
    response = Response()
    response.set_cookie("session", token)
    return response


@app.get("/me")
def me() -> str:
    if SIGNS_COOKIES:
        return str(session.get("email", ""))
    query = "SELECT email FROM member JOIN login_session ON member_id = id WHERE token = %s"
    member = db.execute(query, (request.cookies.get("session"),)).fetchone()
    return str(member[0]) if member else ""


@app.post("/forgot")
def forgot() -> str:
    token = secrets.token_hex()
    db.execute("UPDATE member SET reset_token = %s WHERE email = %s", (token, request.form["email"]))
    Path("link").write_text(token)
    return ""


@app.post("/reset")
def reset() -> str:
    query = "UPDATE member SET password_hash = %s, reset_token = NULL WHERE reset_token = %s"
    db.execute(query, (generate_password_hash(request.form["password"]), request.form["token"]))
    return ""


app.run(port=int(os.environ["PORT"]))
