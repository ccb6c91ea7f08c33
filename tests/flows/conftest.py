import json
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
