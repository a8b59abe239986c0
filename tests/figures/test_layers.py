from skyodds import scan_sky, simulate
from skyodds.figures.layers import layer_of


def test_only_a_bayes_factor_s_scale_goes_below_zero():
    sky_map = scan_sky(simulate(300, seed=1), exposure="uniform", method="A,counts", nside=4)
    assert layer_of(sky_map, "counts").scale().limits[0] == 0 > layer_of(sky_map, "A").scale().limits[0]
    assert layer_of(sky_map, "counts").scale((1, 2)).limits == (1, 2)
