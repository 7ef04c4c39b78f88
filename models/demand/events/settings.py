"""The constants of the event estimator."""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.numerics.random_effects import Mixture


@dataclass(frozen=True, kw_only=True)
class EventSettings:
    """Sizes are in log units. The prior's weights are only a start: each tier fits its own."""

    # Standard deviations of an effect, from none to a florist's Valentine
    sizes: tuple[float, ...] = (0.02, 0.06, 0.15, 0.45, 1.4, 3.0)
    size_weights: tuple[float, ...] = (0.5, 0.2, 0.15, 0.1, 0.04, 0.01)
    # An occurrence's one-off part, as a share of that size: an event that repeats closely, loosely, or hardly at all
    one_off_shares: tuple[float, ...] = (0.1, 0.4, 1.5)
    one_off_weights: tuple[float, ...] = (0.5, 0.35, 0.15)
    largest_one_off: float = 0.3  # a peak far above this, on a listed day, is no coincidence
    wildest: float = 2.0  # the largest factor that is believed of a one-off part: a little over twice that
    least_ratio: float = 1e-3  # of sold to expected; low, so that a product can undo a peak that was its neighbour's
    # An event in a larger share of all periods, such as school holidays, shares them with much else that repeats.
    # So its one-off parts are left in the history, for the season to learn from.
    rare_share: float = 0.1
    takes_one_offs: bool = True  # whether those of rare events are taken out of the history
    prior_effects: float = 5.0  # those weights count as so many observed effects
    effects_a_term: float = 10.0  # a term's nodes share its dates, so together they count as at most so many effects
    nodes_at_once: int = 150  # enough to fit a tier's weights, and few enough to take little memory
    # The level is measured over so many periods around. A wider window counts where a narrower one is all events.
    day_windows: tuple[int, ...] = (9, 29, 91)
    period_windows: tuple[int, ...] = (5, 15, 45)
    fewest_sales: float = 0.3  # the share of periods with a sale, for a node to have effects of its own
    largest_log: float = 4.0  # a factor of 55, as for the season

    @property
    def prior(self) -> Mixture:
        """A component for each size and each one-off share."""
        return Mixture(
            common_sd=np.repeat(self.sizes, len(self.one_off_shares)),
            one_off_sd=np.minimum(np.outer(self.sizes, self.one_off_shares).ravel(), self.largest_one_off),
            weight=np.outer(self.size_weights, self.one_off_weights).ravel(),
        )


# For events that get what the season left. It foretold each year from the others, so the years' remainders lie further
# apart than the years did, and say little of one-off parts. Those stay in the history, for the calendar regression.
AFTER_SEASON = EventSettings(one_off_shares=(0.05, 0.1, 0.3), takes_one_offs=False)
