"""A Flask app with Flask-Security's stock models, login and reset."""

import os
import re
from pathlib import Path

from flask import Flask
from flask_security import (
    MailUtil,
    Security,
    SQLAlchemyUserDatastore,
    current_user,
    hash_password,
)
from flask_security.models import fsqla_v3
from flask_sqlalchemy import SQLAlchemy

app = Flask(__name__)
app.config.update(
    SECRET_KEY="only for tests",
    SQLALCHEMY_DATABASE_URI=os.environ["DATABASE_URL"].replace("postgres:", "postgresql+psycopg:"),
    SECURITY_PASSWORD_SALT=os.environ["SECURITY_PASSWORD_SALT"],
    SECURITY_RECOVERABLE=True,
    SECURITY_SEND_PASSWORD_RESET_NOTICE_EMAIL=False,
    SECURITY_EMAIL_VALIDATOR_ARGS={"check_deliverability": False},
    WTF_CSRF_ENABLED=False,
)
db = SQLAlchemy(app)
fsqla_v3.FsModels.set_db_info(db)


class Role(db.Model, fsqla_v3.FsRoleMixin):
    pass


class User(db.Model, fsqla_v3.FsUserMixin):
    pass


class LinkToFile(MailUtil):
    def send_mail(self, _template: str, _subject: str, _to: str, _sender: str, body: str, *_: str, **__: str) -> None:
        Path("link").write_text(re.findall(r"/reset/\S+", body)[0])


users = SQLAlchemyUserDatastore(db, User, Role)
Security(app, users, mail_util_cls=LinkToFile)


@app.get("/me")
def me() -> str:
    return str(current_user.email) if current_user.is_authenticated else ""


with app.app_context():
    db.create_all()
    for email in ("t@example.com", "other@example.com"):
        users.create_user(email=email, password=hash_password(os.environ["FIRST_PASSWORD"]))
    db.session.commit()
app.run(port=int(os.environ["PORT"]))
