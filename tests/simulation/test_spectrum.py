import astropy.units as u
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from skyodds import InputError, SkyoddsWarning, Spectrum
from skyodds.simulation.spectrum import load_spectrum

EDGES = np.arange(184, 205) / 10


def auger_flux(energy):
    """dN/dE written out piece by piece, with E in EeV."""
    ankle, suppression = 10**0.61, 10**1.46
    if energy < ankle:
        return (energy / ankle) ** -3.26
    if energy < suppression:
        return (energy / ankle) ** -2.59
    return (suppression / ankle) ** -2.59 * (energy / suppression) ** -4.3


def test_probabilities_are_integrals_of_the_flux():
    energies = 10 ** (EDGES - 18)
    integrals = np.array(
        [integrate.quad(auger_flux, *energies[i : i + 2], points=[10**0.61, 10**1.46], epsabs=0)[0] for i in range(20)]
    )
    np.testing.assert_allclose(Spectrum.auger().probabilities(EDGES), integrals / integrals.sum(), rtol=1e-10)


@pytest.mark.parametrize("index", [-1, 0.5, 1, 1 + 1e-9, 2.7, 50])
def test_samples_follow_the_power_law(index):
    log10e = Spectrum(index).sample(5000, emin="10EeV", emax=1e21 * u.eV, rng=np.random.default_rng(1))
    law = stats.loguniform(1, 100) if abs(index - 1) < 1e-6 else stats.truncpareto(index - 1, 100)
    assert stats.kstest(10 ** (log10e - 19), law.cdf).pvalue > 0.001


def test_samples_of_a_broken_law_fill_the_bins():
    edges = EDGES[:-4]
    log10e = Spectrum.auger().sample(300_000, emin=edges[0], emax=edges[-1], rng=np.random.default_rng(2))
    expected = 300_000 * Spectrum.auger().probabilities(edges)
    assert stats.chisquare(np.histogram(log10e, edges)[0], expected).pvalue > 0.001


def test_weights_are_shares_of_bins_of_any_width():
    bump = Spectrum.from_bins([19, 19.1, 19.5, 19.6], [1, 0, 3])
    np.testing.assert_allclose(bump.probabilities([19, 19.1, 19.5, 19.6]), [0.25, 0, 0.75])
    np.testing.assert_allclose(bump.probabilities([18, 19, 19.05, 19.55, 21]), [0, 0.125, 0.5, 0.375])
    log10e = bump.sample(4000, emin=18, emax=21, rng=np.random.default_rng(3))
    below, first, gap, last, above = np.histogram(log10e, [18, 19, 19.1, 19.5, 19.6, 21])[0]
    assert below == gap == above == 0
    assert stats.binomtest(int(first), int(first + last), 0.25).pvalue > 0.001


@given(st.lists(st.floats(-50, 50), min_size=3, max_size=3), st.integers(1, 19))
def test_merging_bins_adds_their_probabilities(indices, cut):
    spectrum = Spectrum(indices, breaks=[18.61, 19.5])
    fine = spectrum.probabilities(EDGES)
    np.testing.assert_allclose(spectrum.probabilities(EDGES[[0, cut, 20]]), [fine[:cut].sum(), fine[cut:].sum()], 1e-9)


@pytest.mark.parametrize("spectrum", [Spectrum(2), Spectrum.auger(), Spectrum([2, 3], breaks=[40] * u.EeV)])
def test_text_and_repr_give_the_spectrum_back(spectrum):
    for copy in (load_spectrum(str(spectrum)), eval(repr(spectrum))):
        np.testing.assert_allclose(copy.probabilities(EDGES), spectrum.probabilities(EDGES), rtol=1e-7)


def test_a_break_may_have_a_unit():
    assert str(load_spectrum("2, 100EeV, 4")) == "2,20,4"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Spectrum(float("nan")), "spectral index"),
        (lambda: Spectrum("steep"), "not a number"),
        (lambda: Spectrum([2, 3]), "one fewer"),
        (lambda: Spectrum([2, 3, 4], breaks=[19.5, 19]), "rising"),
        (lambda: Spectrum.from_bins([19, 20], [1, 2]), "one weight per bin"),
        (lambda: Spectrum.from_bins([19, 20, 21], [1, -2]), "negative"),
        (lambda: Spectrum.from_bins([19, 20], [1]).probabilities([20, 21]), "no events"),
        (lambda: load_spectrum("2.59,4.3"), "breaks between them"),
        (lambda: load_spectrum("2,40,4"), "add the unit"),
        (lambda: load_spectrum("hires"), "Give auger"),
    ],
)
def test_bad_spectra_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.filterwarnings("error")
def test_an_index_with_the_exponent_s_sign_gets_a_warning():
    with pytest.warns(SkyoddsWarning, match="rises with energy"):
        assert repr(load_spectrum("-2.7")) == "Spectrum(-2.7)"
    assert repr(load_spectrum("-1,19.5,4")) == "Spectrum([-1, 4], breaks=[19.5])"
