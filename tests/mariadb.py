"""A real MariaDB for tests, started on a socket of its own, with no port."""

import getpass
import os
import shutil
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest


@pytest.fixture(scope="session")
def mariadb_url():
    """The address of an empty database, whose default character set cannot hold all text."""
    server = shutil.which("mariadbd", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if not server or not shutil.which("mariadb-install-db"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Debian's mariadb-server package")
    with TemporaryDirectory(prefix="mariadb") as folder:
        options = [
            "--no-defaults",
            f"--datadir={folder}/data",
            f"--user={getpass.getuser()}",
            "--innodb-log-file-size=4M",
        ]
        subprocess.run(["mariadb-install-db", *options, "--skip-test-db"], check=True, capture_output=True)
        start = Path(folder, "start.sql")
        start.write_text(
            "CREATE DATABASE shop CHARACTER SET latin1;\n"
            "GRANT ALL ON shop.* TO buyer@localhost IDENTIFIED BY 'hunter2';\n"
        )
        socket, log = Path(folder, "socket"), Path(folder, "log.err")
        options += [f"--socket={socket}", "--skip-networking", f"--init-file={start}", f"--log-error={log}"]
        with subprocess.Popen([server, *options], stderr=subprocess.DEVNULL) as process:
            try:
                deadline = time.monotonic() + 120
                while not (log.exists() and "ready for connections" in log.read_text()):
                    assert process.poll() is None and time.monotonic() < deadline, log.read_text()
                    time.sleep(0.1)
                yield f"mariadb+pymysql://buyer:hunter2@localhost/shop?unix_socket={socket}"
            finally:
                process.kill()
