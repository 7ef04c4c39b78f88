"""How the largest results are stored in less room. Every number reads back exactly as it was written.

DuckDB stores a whole number in a few bits, but a binary fraction in 64. Means are multiples of 2^-20, and most parts
of a forecast of 2^-12, so their tables hold them multiplied by that power of two, which loses nothing.
"""

from dataclasses import dataclass

FINE = 2**20
COARSE = 2**12


@dataclass(frozen=True, kw_only=True)
class Packing:
    """Each is the list of a SELECT."""

    pack: str = "*"  # from a run's files to the stored table
    unpack: str = "*"  # from that table to the view


AS_IS = Packing()

MEANS = Packing(pack=f"* REPLACE (mean * {FINE} AS mean)", unpack=f"* REPLACE (mean / {FINE} AS mean)")

# In the files and the table alike, model_mean is NULL where no override made the mean differ from it.
PAIR_MEANS = Packing(
    pack=MEANS.pack, unpack=f"* REPLACE (mean / {FINE} AS mean, coalesce(model_mean, mean / {FINE}) AS model_mean)"
)

# Its readers divide by `times` as they unnest. A list's first value stands for all; if it misleads, only room is lost.
LISTS = Packing(
    pack=f"""store, product, part, coalesce(skipped, 0) AS skipped,
        CASE WHEN units[1] * {COARSE} % 1 = 0 THEN {COARSE} ELSE {FINE} END::DOUBLE AS times,
        [value * times FOR value IN units] AS units"""
)
