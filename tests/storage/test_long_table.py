"""A table that is written in parts is the one that astropy would write."""

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

from skyodds.storage.long_table import write_with_long_table


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(12))
def test_astropy_reads_the_rows_and_accepts_the_checksums(tmp_path, seed):
    rng = np.random.default_rng(seed)
    size = [1, 7, 40_001][seed % 3]
    table = Table({"A": rng.normal(size=size), "B": rng.integers(99, size=(size, 2)), "C": ["odd"] * size})
    hdus = [fits.PrimaryHDU(), fits.BinTableHDU(table[:0]), fits.BinTableHDU(table[:1], name="NEXT")]
    path = tmp_path / f"t.fits{['', '.gz', '.bz2', '.xz'][seed % 4]}"
    write_with_long_table(path, hdus, table)
    with fits.open(path, checksum=True) as read:
        assert all(np.array_equal(read[1].data[name], table[name]) for name in table.colnames)
        assert read["NEXT"].data["A"] == table["A"][0]
    with fits.open(path) as read:
        assert read[1].header["CHECKSUM"].isalnum()
        assert [(hdu.verify_checksum(), hdu.verify_datasum()) for hdu in read] == [(1, 1)] * 3
