import email
import email.policy
import json
import socketserver
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tasks.tracking.store import connect


@pytest.fixture
def runs(home):
    """The MLflow runs of an experiment, by name."""

    def by_name(experiment):
        client = connect(home)
        found = client.search_runs([client.get_experiment_by_name(experiment).experiment_id])
        return {run.info.run_name: run for run in reversed(found)}

    return by_name


@pytest.fixture
def webhook(monkeypatch):
    """The messages that a webhook on loopback has received."""
    messages = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        monkeypatch.setenv("VISPERA_RUN__WEBHOOK_URL", f"http://127.0.0.1:{server.server_port}/secret-path")
        yield messages
        server.shutdown()


@pytest.fixture
def mailbox(monkeypatch):
    """The e-mails that an SMTP server on loopback has received. It takes any login."""
    mails = []

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"220 loopback\r\n")
            for line in self.rfile:
                verb = line[:4].upper()
                if verb == b"DATA":
                    self.wfile.write(b"354 go on\r\n")
                    lines = [line.removeprefix(b".") for line in iter(self.rfile.readline, b".\r\n")]
                    mails.append(email.message_from_bytes(b"".join(lines), policy=email.policy.default))
                replies = {
                    b"EHLO": b"250-loopback\r\n250 AUTH PLAIN",
                    b"AUTH": b"235 in",
                    b"QUIT": b"221 bye",
                }
                self.wfile.write(replies.get(verb, b"250 done") + b"\r\n")

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        login = f"desk:secret-password@127.0.0.1:{server.server_address[1]}"
        url = f"mailto://{login}?from=vispera@example.com&to=desk@example.com&mode=insecure"
        monkeypatch.setenv("VISPERA_RUN__NOTIFY_URLS", url)
        yield mails
        server.shutdown()
