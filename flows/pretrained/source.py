"""Where a pretrained model's files are: in a folder, or in the cache of Hugging Face's hub."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from shelfcast.flows.project import Progress
from shelfcast.models.routes.pretrained.route import PretrainedFault

CONFIG, WEIGHTS = "config.json", "model.safetensors"
HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*(@\w[\w.-]*)?", re.ASCII)
COMMIT = re.compile(r"[0-9a-f]{40}")
EXAMPLE = 'Name a folder, or a model on the hub such as "amazon/chronos-2".'


@dataclass(frozen=True)
class Source:
    name: str  # as in the config
    revision: str  # the hub's commit, or a digest of the folder's files
    folder: str | None = None

    @property
    def can_move(self) -> bool:
        """Whether the config names a branch or a tag on the hub, which may come to mean another commit."""
        return self.folder is None and _is_branch_or_tag(self.name.partition("@")[2])

    def files(self) -> Path:
        """A machine that lacks them, such as a new Dask worker, downloads the same revision."""
        return Path(self.folder) if self.folder else _from_hub(self.name, self.revision, None)


def find_source(name: str, root: Path, progress: Progress | None) -> Source:
    """A folder wins over the hub. Without `progress`, a download shows the hub's own bar."""
    if HUB_NAME.fullmatch(name) and not (root / name).is_dir():
        return Source(name, _from_hub(name, None, progress).name)
    return in_folder(name, root)


def newest_source(source: Source, progress: Progress | None) -> Source:
    """The commit that the source's branch or tag means today, with its files downloaded."""
    quiet_hub()
    from huggingface_hub import get_hf_file_metadata, hf_hub_url

    repository, _, named = source.name.partition("@")
    with _hub_faults(repository, named, CONFIG):
        commit = get_hf_file_metadata(hf_hub_url(repository, CONFIG, revision=named)).commit_hash
    if commit is None:
        raise PretrainedFault("What answered at the hub's address named no commit.")
    return Source(source.name, _from_hub(source.name, commit, progress).name)


def in_folder(name: str, root: Path) -> Source:
    if not (folder := Path.home() / name[2:] if name.startswith("~/") else root / name).is_dir():
        raise PretrainedFault(f"There is no folder {folder}. {EXAMPLE}")
    return Source(name, _digest(folder), str(folder.resolve()))


def quiet_hub() -> None:
    """Before the hub's library is imported, which reads these once."""
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
    os.environ.setdefault("HF_HUB_VERBOSITY", "error")
    os.environ.setdefault("TRANSFORMERS_VERBOSITY", "error")


def _is_branch_or_tag(revision: str | None) -> bool:
    return bool(revision) and not COMMIT.fullmatch(str(revision))


def _digest(folder: Path) -> str:
    digest = hashlib.sha256()
    for name in (CONFIG, WEIGHTS):
        try:
            status = (folder / name).stat()
            digest.update(_file_digest(folder / name, (status.st_ino, status.st_size, status.st_ctime_ns)))
        except OSError as error:
            raise PretrainedFault(
                f"{folder / name} cannot be read ({error.strerror}). The folder needs {CONFIG} and {WEIGHTS}; "
                "weights in any other format are not loaded, since they can run code."
            ) from error
    return digest.hexdigest()[:40]


@lru_cache(2)
def _file_digest(path: Path, stamp: tuple[int, ...]) -> bytes:
    """Read again only when `stamp` changes: a backtest would hash the weights at each origin."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


def _from_hub(name: str, revision: str | None, progress: Progress | None) -> Path:
    """The folder of one commit, which is named by it. The hub is asked for what its cache lacks, and about a branch."""
    quiet_hub()
    from huggingface_hub import hf_hub_download, try_to_load_from_cache

    repository, _, named = name.partition("@")
    revision = revision or named or None
    for file in (CONFIG, WEIGHTS):
        with _hub_faults(repository, revision, file):
            # The cache knows only where a branch stood when it was last asked for.
            found = None if _is_branch_or_tag(revision) else try_to_load_from_cache(repository, file, revision=revision)
            if not isinstance(found, str):
                bar = _bar(progress) if progress else None
                found = hf_hub_download(repository, file, revision=revision, tqdm_class=bar)
        folder = Path(str(found)).parent
        revision = folder.name
    return folder


@contextmanager
def _hub_faults(repository: str, revision: str | None, file: str) -> Iterator[None]:
    from huggingface_hub import errors

    try:
        yield
    except errors.RemoteEntryNotFoundError as error:
        raise PretrainedFault(f"On the hub it has no {file}. {EXAMPLE}") from error
    except errors.RevisionNotFoundError as error:
        raise PretrainedFault(f"On the hub it has no revision {revision}. Correct what follows the @.") from error
    except (errors.RepositoryNotFoundError, errors.HFValidationError) as error:
        raise PretrainedFault(_unknown(repository)) from error
    except Exception as error:  # the network's own errors come through as they are
        if getattr(getattr(error.__cause__ or error, "response", None), "status_code", None) in (401, 403, 404):
            raise PretrainedFault(_unknown(repository)) from error
        raise PretrainedFault(
            f"It could not be downloaded ({first_line(error.__cause__ or error)}). Run once with a network, or copy "
            f"its {CONFIG} and {WEIGHTS} into a folder and name that."
        ) from error


def _unknown(repository: str) -> str:
    return f"There is no such folder, and the hub has no {repository} or wants HF_TOKEN set for it. {EXAMPLE}"


def first_line(error: BaseException) -> str:
    return ": ".join([type(error).__name__, *str(error).strip().splitlines()[:1]]).rstrip(".")


def _bar(progress: Progress) -> Any:
    from tqdm import tqdm

    class Bar(tqdm):
        def display(self, *_: object, **__: object) -> None:
            progress(int(self.n), int(self.total or self.n + 1))

        def close(self) -> None:
            self.disable = True

    return Bar
