"""The sizes past which a search is refused, before it allocates."""

from collections.abc import Sequence

from skyodds.methods.interface import Method
from skyodds.regions.interface import Regions
from skyodds.search.sample import Sample
from skyodds.support.errors import InputError

MAX_SIZE = 2e10  # centres x radii x bins


def check_size(sample: Sample, regions: Regions, methods: Sequence[Method]) -> None:
    size = regions.n_centres * len(regions.radii) * len(sample.totals)
    if size > MAX_SIZE:
        raise InputError(
            f"{regions.n_centres:,} centres x {len(regions.radii)} radii x {len(sample.totals)} bins is "
            f"{size:.2g}, over the limit of {MAX_SIZE:.0e}. Use a smaller --nside, or fewer radii or bins."
        )
