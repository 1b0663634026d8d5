"""Django's stock password reset, with the apps and middleware of a new project.

Run as a script, it creates its tables.
"""

import os

from django.conf import settings
from django.contrib import admin
from django.contrib.auth import get_user_model, login
from django.core.management import call_command
from django.core.wsgi import get_wsgi_application
from django.http import HttpRequest, JsonResponse
from django.urls import include, path

settings.configure(
    SECRET_KEY="only for the benchmark",
    ALLOWED_HOSTS=["localhost"],
    ROOT_URLCONF=__name__,
    STATIC_URL="/static/",
    INSTALLED_APPS=[
        f"django.contrib.{app}"
        for app in ["admin", "auth", "contenttypes", "sessions", "messages", "staticfiles"]
    ],
    MIDDLEWARE=[
        "django.middleware.security.SecurityMiddleware",
        "django.contrib.sessions.middleware.SessionMiddleware",
        "django.middleware.common.CommonMiddleware",
        "django.middleware.csrf.CsrfViewMiddleware",
        "django.contrib.auth.middleware.AuthenticationMiddleware",
        "django.contrib.messages.middleware.MessageMiddleware",
        "django.middleware.clickjacking.XFrameOptionsMiddleware",
    ],
    TEMPLATES=[{"BACKEND": "django.template.backends.django.DjangoTemplates", "APP_DIRS": True}],
    DATABASES={
        "default": {
            "ENGINE": "django.db.backends.postgresql",
            "HOST": "127.0.0.1",
            "PORT": os.environ["PGPORT"],
            "NAME": os.environ["PGDATABASE"],
            "USER": "rekey",
            "CONN_MAX_AGE": None,
        }
    },
    # Its cost is 12, like Rekey's.
    PASSWORD_HASHERS=["django.contrib.auth.hashers.BCryptPasswordHasher"],
    EMAIL_HOST="127.0.0.1",
    EMAIL_PORT=int(os.environ["SMTP_PORT"]),
)

application = get_wsgi_application()


def current_user(request: HttpRequest) -> JsonResponse:
    return JsonResponse({"id": request.user.id, "email": request.user.email})


def sign_in(request: HttpRequest, user_id: int) -> JsonResponse:
    login(request, get_user_model().objects.get(id=user_id))
    return JsonResponse({})


urlpatterns = [
    path("admin/", admin.site.urls),
    path("api/user", current_user),
    path("sign-in/<int:user_id>", sign_in),
    path("", include("django.contrib.auth.urls")),
]

if __name__ == "__main__":
    call_command("migrate", verbosity=0)
