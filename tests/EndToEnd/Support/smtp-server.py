"""aiosmtpd on loopback. It prints each mail, decoded, as a line of JSON.

Usage: smtp-server.py PORT none|starttls|tls [CERTIFICATE KEY PASSWORD]
"""
import email
import email.policy
import json
import signal
import ssl
import sys

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult


class Printer:
    async def handle_DATA(self, server, session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        facts = {"from": envelope.mail_from, "to": envelope.rcpt_tos, "subject": mail["subject"], "text": mail.get_content()}
        facts |= {"encrypted": server.transport.get_extra_info("ssl_object") is not None, "authenticated": bool(session.authenticated)}
        print(json.dumps(facts), flush=True)
        return "250 OK"


def check(server, session, envelope, mechanism, login):
    return AuthResult(success=(login.login, login.password) == (b"pi", sys.argv[5].encode()), handled=False)


options = {}
if sys.argv[2] != "none":
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(sys.argv[3], sys.argv[4])
    options = {"tls_context": context, "require_starttls": True} if sys.argv[2] == "starttls" else {"ssl_context": context, "auth_require_tls": False}
    options |= {"authenticator": check}

Controller(Printer(), hostname="127.0.0.1", port=int(sys.argv[1]), server_hostname="localhost", ready_timeout=60, **options).start()
print("ready", file=sys.stderr, flush=True)
signal.pause()
