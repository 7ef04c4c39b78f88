"""Chronos-2, through its makers' library."""

import json
import threading
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import lru_cache, partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from shelfcast.flows.pretrained.source import CONFIG, EXAMPLE, Source, first_line, quiet_hub
from shelfcast.models.routes.pretrained.questions import Question
from shelfcast.models.routes.pretrained.route import LEVELS, PretrainedFault

ARCHITECTURE = "Chronos2Model"
NO_EXTRA = (
    "It needs the extra `pretrained`: run `make pretrained`, or `uv pip install --torch-backend cpu '.[pretrained]'`, "
    "in shelfcast's folder."
)
_loading = threading.Lock()


@dataclass(frozen=True)
class Chronos:
    source: Source
    pool: Executor | None = None  # a partition's questions are shared out over it

    def __reduce__(self) -> tuple[Any, ...]:
        return Chronos, (self.source,)

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def revision(self) -> str:
        return self.source.revision

    def answer(self, questions: list[Question]) -> list[np.ndarray]:
        if not questions:
            return []
        try:
            with _loading:
                pipeline = _load(self.source)
            return list((self.pool.map if self.pool else map)(partial(_predict, pipeline), questions))
        except PretrainedFault:
            raise
        except Exception as error:
            raise PretrainedFault(f"It raised {first_line(error)}.") from error


def require_extra() -> None:
    if not all(map(find_spec, ("chronos", "torch", "transformers", "huggingface_hub"))):
        raise PretrainedFault(NO_EXTRA)


@lru_cache(1)
def _load(source: Source) -> Any:
    """By the model's own class, so that nothing in its files chooses what code runs."""
    require_extra()
    quiet_hub()
    from chronos import Chronos2Model, Chronos2Pipeline
    from transformers.utils import logging

    logging.disable_progress_bar()
    folder = source.files()
    try:
        if json.loads((folder / CONFIG).read_bytes()).get("architectures") != [ARCHITECTURE]:
            raise PretrainedFault(f"It is no Chronos-2 model. {EXAMPLE}")
        model, found = Chronos2Model.from_pretrained(
            folder, use_safetensors=True, local_files_only=True, attn_implementation="sdpa", output_loading_info=True
        )
        if found["missing_keys"]:
            raise ValueError(f"it lacks the weights {min(found['missing_keys'])}")
    except PretrainedFault:
        raise
    except Exception as error:
        raise PretrainedFault(f"{folder} cannot be loaded ({first_line(error)}). Fetch its files anew.") from error
    return Chronos2Pipeline(model)


def _predict(pipeline: Any, question: Question) -> np.ndarray:
    import torch

    torch.set_num_threads(1)  # a sum's last bits would follow the number of threads
    told = {
        "target": question.history,
        "past_covariates": {name: values[: -question.horizon] for name, values in question.covariates.items()},
        "future_covariates": {name: values[-question.horizon :] for name, values in question.covariates.items()},
    }
    [quantiles], _ = pipeline.predict_quantiles([told], question.horizon, list(LEVELS))
    return np.array(quantiles.numpy())
