"""A FastAPI app with fastapi-users, whose sessions are in the database."""

import os
import uuid
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Annotated

import uvicorn
from fastapi import Depends, FastAPI, Request
from fastapi_users import BaseUserManager, FastAPIUsers, UUIDIDMixin
from fastapi_users.authentication import AuthenticationBackend, CookieTransport
from fastapi_users.authentication.strategy.db import DatabaseStrategy
from fastapi_users.password import PasswordHelper
from fastapi_users_db_sqlalchemy import (
    SQLAlchemyBaseUserTableUUID,
    SQLAlchemyUserDatabase,
)
from fastapi_users_db_sqlalchemy.access_token import (
    SQLAlchemyAccessTokenDatabase,
    SQLAlchemyBaseAccessTokenTableUUID,
)
from sqlalchemy import create_engine
from sqlalchemy.ext.asyncio import AsyncSession, create_async_engine
from sqlalchemy.orm import DeclarativeBase, Session

URL = os.environ["DATABASE_URL"].replace("postgres:", "postgresql+psycopg:")
engine = create_async_engine(URL)


class Base(DeclarativeBase):
    pass


class User(SQLAlchemyBaseUserTableUUID, Base):
    pass


class AccessToken(SQLAlchemyBaseAccessTokenTableUUID, Base):
    pass


class Manager(UUIDIDMixin, BaseUserManager[User, uuid.UUID]):
    reset_password_token_secret = "only for tests, and long enough to sign tokens with"

    async def on_after_forgot_password(self, user: User, token: str, request: Request | None = None) -> None:
        Path("link").write_text(token)


async def open_session() -> AsyncIterator[AsyncSession]:
    async with AsyncSession(engine, expire_on_commit=False) as session:
        yield session


def manager(session: Annotated[AsyncSession, Depends(open_session)]) -> Manager:
    return Manager(SQLAlchemyUserDatabase(session, User))


def strategy(session: Annotated[AsyncSession, Depends(open_session)]) -> DatabaseStrategy:
    return DatabaseStrategy(SQLAlchemyAccessTokenDatabase(session, AccessToken))


backend = AuthenticationBackend("database", CookieTransport(cookie_secure=False), strategy)
users = FastAPIUsers[User, uuid.UUID](manager, [backend])
app = FastAPI()
app.include_router(users.get_auth_router(backend))
app.include_router(users.get_reset_password_router())


@app.get("/me")
def me(user: Annotated[User | None, Depends(users.current_user(optional=True))]) -> str:
    return user.email if user else ""


with Session(create_engine(URL)) as setup:
    Base.metadata.create_all(setup.connection())
    for email in ("t@example.com", "other@example.com"):
        setup.add(User(email=email, hashed_password=PasswordHelper().hash(os.environ["FIRST_PASSWORD"])))
    setup.commit()
uvicorn.run(app, port=int(os.environ["PORT"]))
