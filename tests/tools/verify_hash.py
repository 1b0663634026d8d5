"""Exits with 0 if the password on standard input matches the hash in the first argument.

Django, Werkzeug and passlib check their own formats. The rest follow their frameworks' descriptions.
Each library is imported only for its own format, because that takes longer than most hashes.
"""

import base64
import hashlib
import struct
import sys
import unicodedata

DJANGO_HASHERS = ["PBKDF2", "Argon2", "BCrypt", "BCryptSHA256", "Scrypt"]
PASSLIB_SCHEMES = ["pbkdf2_sha256", "pbkdf2_sha512", "sha256_crypt", "sha512_crypt", "scrypt"]


def matches(stored: str, password: str) -> bool:
    if stored.startswith(("$2", "{bcrypt}")):
        import bcrypt

        bare = stored.removeprefix("{bcrypt}")
        return bool(bcrypt.checkpw(password.encode()[:72], bare.encode()))
    if stored.startswith("$argon2"):
        import argon2

        return bool(argon2.PasswordHasher().verify(stored, password))
    if stored.startswith("$scrypt$n="):
        cost, salt, key = stored.split("$")[2:]
        n, r, p = (int(part.split("=")[1]) for part in cost.split(","))
        derived = hashlib.scrypt(password.encode(), salt=base64.b64decode(salt + "=="), n=n, r=r, p=p)
        return derived == base64.b64decode(key + "==")
    if stored.startswith("$"):
        from passlib.context import CryptContext

        return bool(CryptContext(PASSLIB_SCHEMES).verify(password, stored))
    if stored.startswith(("scrypt:", "pbkdf2:")):
        from werkzeug.security import check_password_hash

        return bool(check_password_hash(stored, password))
    if "$" in stored:
        from django.conf import settings
        from django.contrib.auth.hashers import check_password

        hashers = [f"django.contrib.auth.hashers.{name}PasswordHasher" for name in DJANGO_HASHERS]
        settings.configure(PASSWORD_HASHERS=hashers)
        return bool(check_password(password, stored))
    if ":" in stored:
        salt, key = stored.split(":")
        normal = unicodedata.normalize("NFKC", password).encode()
        return hashlib.scrypt(normal, salt=salt.encode(), n=16384, r=16, p=1, maxmem=1 << 27).hex() == key
    raw = base64.b64decode(stored)
    version, function, rounds, salt_length = struct.unpack(">BIII", raw[:13])
    digest = {1: "sha256", 2: "sha512"}[function]
    derived = hashlib.pbkdf2_hmac(digest, password.encode(), raw[13 : 13 + salt_length], rounds, 32)
    return bool(version == 1 and derived == raw[13 + salt_length :])


sys.exit(0 if matches(sys.argv[1], sys.stdin.buffer.read().decode()) else 1)
