"""A Django site with allauth's login and reset, and tokens from simplejwt and Knox."""

import os
import re
from pathlib import Path
from urllib.parse import urlparse

import django
from django.conf import settings
from django.core.management import call_command
from django.urls import include, path

database = urlparse(os.environ["DATABASE_URL"])
settings.configure(
    SECRET_KEY="only for tests, and long enough to sign tokens with",
    ALLOWED_HOSTS=["*"],
    ROOT_URLCONF=__name__,
    INSTALLED_APPS=[
        *(f"django.contrib.{name}" for name in ("auth", "contenttypes", "sessions", "messages")),
        *("allauth", "allauth.account", "knox", "rest_framework_simplejwt.token_blacklist"),
    ],
    MIDDLEWARE=[
        "django.contrib.sessions.middleware.SessionMiddleware",
        "django.contrib.auth.middleware.AuthenticationMiddleware",
        "django.contrib.messages.middleware.MessageMiddleware",
        "allauth.account.middleware.AccountMiddleware",
    ],
    DATABASES={
        "default": {
            "ENGINE": "django.db.backends.postgresql",
            "NAME": database.path[1:],
            "USER": database.username,
            "HOST": database.hostname,
            "PORT": database.port,
        }
    },
    TEMPLATES=[
        {
            "BACKEND": "django.template.backends.django.DjangoTemplates",
            "APP_DIRS": True,
            "OPTIONS": {"context_processors": ["django.template.context_processors.request"]},
        }
    ],
    AUTHENTICATION_BACKENDS=["allauth.account.auth_backends.AuthenticationBackend"],
    ACCOUNT_EMAIL_VERIFICATION="none",
    ACCOUNT_RATE_LIMITS=False,
    EMAIL_BACKEND=f"{__name__}.LinkToFile",
    REST_FRAMEWORK={
        "DEFAULT_AUTHENTICATION_CLASSES": [
            "rest_framework_simplejwt.authentication.JWTAuthentication",
            "knox.auth.TokenAuthentication",
            "rest_framework.authentication.SessionAuthentication",
        ]
    },
)
django.setup()

from django.contrib.auth.models import User
from django.core.mail import EmailMessage
from django.core.mail.backends.base import BaseEmailBackend
from knox.views import LoginView
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework_simplejwt.views import TokenObtainPairView, TokenRefreshView


class LinkToFile(BaseEmailBackend):
    def send_messages(self, email_messages: list[EmailMessage]) -> int:
        Path("link").write_text(re.findall(r"/accounts/password/reset/key/\S+", email_messages[0].body)[0])
        return 1


@api_view()
def me(request: Request) -> Response:
    return Response(request.user.email if request.user.is_authenticated else "")


urlpatterns = [
    path("accounts/", include("allauth.urls")),
    path("jwt", TokenObtainPairView.as_view()),
    path("jwt/refresh", TokenRefreshView.as_view()),
    path("knox", LoginView.as_view()),
    path("me", me),
]

call_command("migrate", verbosity=0)
for name, email in (("tess", "t@example.com"), ("otto", "other@example.com")):
    User.objects.create_user(name, email, os.environ["FIRST_PASSWORD"])
call_command("runserver", f"127.0.0.1:{os.environ['PORT']}", "--noreload")
