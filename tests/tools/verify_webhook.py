"""Verifies the body on standard input with the Standard Webhooks library.

The arguments are the secret and the headers as JSON.
"""

import json
import sys

from standardwebhooks.webhooks import Webhook

Webhook(sys.argv[1]).verify(sys.stdin.read(), json.loads(sys.argv[2]))
