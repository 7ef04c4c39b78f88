"""The model's answers in the last tuning's folds, so that the same questions are not paid for twice."""

from pathlib import Path

import numpy as np

from shelfcast.warehouse.alert import Alert

FILE = "pretrained_answers.npz"


def read_answers(state: Path, revision: str) -> tuple[dict[str, np.ndarray], list[Alert]]:
    try:
        with np.load(state / FILE) as stored:
            answers = dict(stored)
        return answers if answers.pop("revision") == revision else {}, []
    except FileNotFoundError:
        return {}, []
    except Exception:  # a damaged archive may raise anything
        return {}, [Alert("tuning_lost", "info", f"{state / FILE} could not be read, so the model was asked anew.")]


def keep_answers(state: Path, revision: str, answers: dict[str, np.ndarray]) -> None:
    np.savez(state / FILE, allow_pickle=False, revision=revision, **answers)
