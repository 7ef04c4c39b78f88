"""The copy of a night's staged inputs at `compute.scratch`, where workers on other machines read them."""

import errno
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import fsspec

from shelfcast.warehouse.errors import InputError, TransientError

KEY = "compute.scratch in shelfcast.toml"
S3_PROTOCOLS = ("s3", "s3a")
# A wrong URL, a bucket or folder that is not there, or no right to write: another try would meet the same.
PERMANENT_ERRORS = (ValueError, ImportError, PermissionError, FileNotFoundError, FileExistsError, NotADirectoryError)


def require_filesystem(scratch: str) -> None:
    """Refuse a URL whose kind of storage fsspec does not know, or lacks the package for."""
    protocol, _ = fsspec.core.split_protocol(scratch.rpartition("::")[2])
    try:
        fsspec.get_filesystem_class(protocol)
    except ImportError as error:
        cure = str(error).rstrip(".")
        if protocol in S3_PROTOCOLS:
            cure = "Install the extra `s3` here and on every worker: `pip install '.[s3]'`, in shelfcast's folder"
        raise InputError(f"{KEY} needs a package for {protocol}:// that is not installed. {cure}.") from None
    except ValueError:
        raise InputError(
            f"{KEY} begins with {protocol}://, which fsspec does not know. Give a folder, or a URL like s3://bucket/path."
        ) from None


@contextmanager
def uploaded(folder: Path, scratch: str) -> Iterator[str]:
    """The URL of a copy of `folder`, which is removed afterwards. Each attempt has a URL of its own."""
    url = f"{scratch.rstrip('/')}/shelfcast-{uuid.uuid4().hex}"
    try:
        _upload(folder, url)
        yield url
    finally:
        with suppress(Exception):  # storage that is away must not hide how the night went
            files, root = fsspec.url_to_fs(url)
            files.rm(root, recursive=True)


def _upload(folder: Path, url: str) -> None:
    try:
        files, root = fsspec.url_to_fs(url)
        files.put(str(folder), root, recursive=True)
    except Exception as error:  # each storage's client has errors of its own, and few are OSErrors
        cause = f"{type(error).__name__}: {str(error).rstrip('.')}"
        if _is_permanent(error):
            raise InputError(f"{KEY} cannot be written to ({cause}). Correct it, or the credentials for it.") from error
        raise TransientError(f"The upload to {KEY} failed ({cause}).") from error


def _is_permanent(error: Exception) -> bool:
    read_only = getattr(error, "errno", None) == errno.EROFS
    lacks_credentials = "Credential" in type(error).__name__  # such as botocore's NoCredentialsError
    return isinstance(error, PERMANENT_ERRORS) or read_only or lacks_credentials
