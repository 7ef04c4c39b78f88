"""Uploads to `compute.scratch`: on a filesystem in memory, and through s3fs to a loopback port of the test's own."""

import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib import import_module

import fsspec
import pytest
from fsspec.implementations.memory import MemoryFileSystem

import shelfcast
from shelfcast.flows.compute.shared_scratch import uploaded
from shelfcast.warehouse.errors import InputError, TransientError
from tests.projects import CONFIG, planned

QUICK = CONFIG + '[models]\nuse = ["moving_average"]\n'


def config(scratch):
    return f'{QUICK}[compute]\nscratch = "{scratch}"\n[retries]\nattempts = 2\ndelay_seconds = 0\n'


@pytest.fixture
def failing_uploads(monkeypatch):
    """A list of errors. Each upload to memory:// is made, and then raises the first that is left."""
    errors = []
    put = MemoryFileSystem.put

    def put_and_fail(*arguments, **options):
        put(*arguments, **options)
        if errors:
            raise errors.pop(0)

    monkeypatch.setattr(MemoryFileSystem, "put", put_and_fail)
    return errors


def test_a_failed_upload_is_tried_again_and_leaves_nothing_behind(make_project, failing_uploads):
    failing_uploads.append(ConnectionResetError("reset by peer"))
    summary = shelfcast.run(make_project(config=config("memory://scratch")), direct=True)
    assert summary.status == "published" and failing_uploads == []
    assert MemoryFileSystem().find("/scratch") == []


def test_an_upload_that_is_forbidden_is_not_tried_again(make_project, failing_uploads):
    failing_uploads.append(PermissionError("Access Denied"))
    with pytest.raises(InputError, match=r"compute\.scratch.*Access Denied"):
        shelfcast.run(make_project(config=config("memory://scratch")), direct=True)


@pytest.fixture
def staged(tmp_path):
    (tmp_path / "staged").mkdir()
    (tmp_path / "staged" / "ready").touch()
    return tmp_path / "staged"


@pytest.fixture
def s3_at(monkeypatch, tmp_path):
    """Points s3fs at a loopback port, with made-up keys, so that it looks for no other endpoint or credentials."""
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "absent"))
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(tmp_path / "absent"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("s3fs.S3FileSystem.retries", 1)

    def point(port):
        options = {
            "endpoint_url": f"http://127.0.0.1:{port}",
            "key": "made-up",
            "secret": "made-up",
            "config_kwargs": {"retries": {"total_max_attempts": 1}},
        }
        monkeypatch.setitem(fsspec.config.conf, "s3", options)

    return point


def test_s3_that_does_not_answer_is_a_transient_error(staged, s3_at, dead_port):
    s3_at(dead_port)
    with pytest.raises(TransientError, match=r"compute\.scratch"), uploaded(staged, "s3://bucket/path"):
        pass


@pytest.mark.parametrize(
    ("status", "code", "kind"), [(403, "AccessDenied", InputError), (503, "SlowDown", TransientError)]
)
def test_s3_is_tried_again_when_busy_and_not_when_it_refuses(staged, s3_at, status, code, kind):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(status)
            self.end_headers()
            self.wfile.write(f"<Error><Code>{code}</Code><Message>{code}</Message></Error>".encode())

        do_HEAD = do_POST = do_PUT = do_GET

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        s3_at(server.server_port)
        with pytest.raises(kind, match=r"compute\.scratch"), uploaded(staged, "s3://bucket/path"):
            pass
        server.shutdown()


def test_s3_without_its_extra_names_the_extra(make_project, s3_at, dead_port, monkeypatch):
    s3_at(dead_port)
    monkeypatch.setitem(sys.modules, "s3fs", None)
    monkeypatch.delitem(import_module("fsspec.registry")._registry, "s3", raising=False)
    with pytest.raises(InputError, match=r"compute\.scratch.*pip install '\.\[s3\]'"):
        planned(make_project(config=config("s3://bucket/path")))


def test_an_unknown_kind_of_storage_is_refused(make_project):
    with pytest.raises(InputError, match=r"begins with s4://, which fsspec does not know"):
        planned(make_project(config=config("s4://bucket/path")))
