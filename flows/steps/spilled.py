"""A list kept on disk, so that memory follows one partition and not the chain."""

import pickle
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

Item = TypeVar("Item")


@dataclass
class Spilled(Generic[Item]):
    folder: Path
    length: int = 0

    def append(self, item: Item) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / f"{self.length}.pickle").open("wb") as file:
            pickle.dump(item, file, pickle.HIGHEST_PROTOCOL)
        self.length += 1

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, number: int) -> Item:
        with (self.folder / f"{number}.pickle").open("rb") as file:
            return pickle.load(file)

    def __iter__(self) -> Iterator[Item]:
        return map(self.__getitem__, range(self.length))
