"""Verifies the mail on standard input with dkimpy. The argument is the DNS record."""

import sys

import dkim


def record(name: bytes, timeout: int = 0) -> bytes | None:
    return sys.argv[1].encode() if name == b"rekey._domainkey.example.com." else None


sys.exit(0 if dkim.verify(sys.stdin.buffer.read(), dnsfunc=record) else 1)
