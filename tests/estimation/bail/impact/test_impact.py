import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from estimation.bail.impact import rescaling
from estimation.bail.impact.analysis import analyse, average_regions
from estimation.bail.impact.extrapolation import RiskBounds, Scatter
from estimation.bail.impact.statistics import Settings
from estimation.bail.judges.checks import monotonicity
from estimation.bail.judges.posteriors import chance_positive, density
from estimation.bail.judges.traits import regress_on_traits
from estimation.bail.rates import JudgeRates
from estimation.disparate_impact import disparate_impact
from estimation.shrinkage import shrink
from simulator.bail import NEW_YORK

CASES = np.array([284_598, 310_588])
SAFE, RISKY = np.array([159_296, 145_528]), np.array([58_425, 70_952])
TABLE_A6 = np.array([(SAFE + RISKY) / CASES, RISKY / (SAFE + RISKY)])[..., None]
SHARES = CASES / CASES.sum()
share = st.floats(0.05, 0.95)


def impact(values, risk, shares):
    first, second = rescaling.rescaled_release(values, np.atleast_2d(risk), shares)
    return (first - second).item()


def on_a_line(judges, rng, scatter=0.0):
    """Judges whose misconduct rates lie about lines that reach 0.35 and 0.42 at full release."""
    release = rng.uniform(0.55, 0.92, judges) - np.array([[0], [0.05]])
    return np.stack([release, np.array([[0.35], [0.42]]) - 0.3 * (1 - release) + rng.normal(0, scatter, release.shape)])


def test_table_a5():
    values, risk, shares = (
        np.array([[0.65, 0.35], [5 / 65, 15 / 35]])[..., None],
        np.array([[0.25, 0.75]]),
        np.full(2, 0.5),
    )
    np.testing.assert_allclose(rescaling.scaling_factors(risk, shares), [[2 / 3, 2], [2, 2 / 3]])
    np.testing.assert_allclose(rescaling.rescaled_release(values, risk, shares), 0.5)
    np.testing.assert_allclose(rescaling.release_by_outcome(values, risk)[..., 0], [[0.8, 0.8], [0.2, 0.2]])


@pytest.mark.parametrize(
    ("risk", "expected"), [((0.338, 0.400), 0.054), ((0.319, 0.394), 0.054), ((0.346, 0.436), 0.042)]
)
def test_table_a6(risk, expected):
    assert impact(TABLE_A6, risk, SHARES) == pytest.approx(expected, abs=0.001)


@pytest.mark.parametrize(
    ("rate", "lowest", "expected"),
    [
        (0.8, (0.221, 0.280), (0.021, 0.092)),
        (0.85, (0.248, 0.313), (0.029, 0.083)),
        (0.9, (0.277, 0.349), (0.035, 0.073)),
    ],
)
def test_table_a11(rate, lowest, expected):
    risks = np.array(lowest)[:, None] + (1 - rate) * rescaling.detained_mixes(1, 60)
    impacts = rescaling.system_impact(rescaling.released_shares(TABLE_A6)[..., 0], risks, SHARES)
    assert (impacts.min(), impacts.max()) == pytest.approx(expected, abs=0.002)


def test_published_judges_give_the_reference_mean_risks(real_data):
    table = pd.read_csv(real_data / "bail" / "nyc_judges.csv")
    for group, linear, quadratic in (("white", 0.3240, 0.3663), ("black", 0.3972, 0.3928)):
        scatter = Scatter(
            table[f"release_{group}"].to_numpy(), table[[f"misconduct_{group}"]].to_numpy().T, np.ones(268)
        )
        assert scatter.curve("linear") == pytest.approx(linear, abs=1e-4)
        assert scatter.curve("quadratic") == pytest.approx(quadratic, abs=1e-4)


def test_local_linear_agrees_with_statsmodels():
    from statsmodels.nonparametric.kernel_regression import KernelReg

    release, misconduct = on_a_line(60, np.random.default_rng(0), 0.03)[:, 0]
    theirs = KernelReg(misconduct, release, "c", bw=[0.08]).fit([1.0])[0]
    assert Scatter(release, misconduct[None], np.ones(60)).curve("local-linear", 1, 0.08) == pytest.approx(theirs)


@given(st.tuples(*[share] * 7))
def test_rescaling_is_the_shared_formula_and_its_gradient_is_right(numbers):
    values, risk = np.reshape(numbers[:4], (2, 2, 1)), np.array([numbers[4:6]])
    shares = np.array([numbers[6], 1 - numbers[6]])
    expected = disparate_impact(values[0], values[0] * values[1], risk[0], shares[0])
    assert impact(values, risk, shares) == pytest.approx(expected.item(), abs=1e-9)
    steps = 1e-6 * np.eye(4).reshape(4, 2, 2, 1)
    numeric = [(impact(values + h, risk, shares) - impact(values - h, risk, shares)) / 2e-6 for h in steps]
    np.testing.assert_allclose(rescaling.impact_gradient(values, risk, shares).ravel(), numeric, atol=1e-6)


@given(st.integers(0, 1000), st.integers(2, 5))
def test_several_outcomes_follow_equation_b1_and_lie_within_their_bounds(seed, outcomes):
    rng = np.random.default_rng(seed)
    mix, release = rng.dirichlet(np.full(outcomes, 5), 2).T, rng.uniform(0.3, 1, (outcomes, 2))
    joint = mix * release
    values = np.concatenate([joint.sum(axis=0, keepdims=True), joint[1:] / joint.sum(axis=0)])[..., None]
    truth = (mix @ SHARES) @ (release[:, 0] - release[:, 1])
    assert impact(values, mix[1:], SHARES) == pytest.approx(truth)
    assert RiskBounds(joint[1:, 0], 1 - joint[:, 0].sum()).holds(mix[1:, 0])
    risks = joint[1:, :, None] + (1 - joint.sum(axis=0))[:, None] * rescaling.detained_mixes(outcomes - 1, 60)
    impacts = rescaling.system_impact(joint, risks, SHARES)
    assert impacts.min() <= truth <= impacts.max()


def test_posterior_density_is_the_kernel_averaged_over_each_posterior():
    rng = np.random.default_rng(0)
    variance = rng.uniform(1e-4, 1e-3, 400)
    truth = rng.normal(0.04, 0.035, 400)
    posterior = shrink(rng.normal(truth, np.sqrt(variance)), variance)
    assert chance_positive(posterior).mean() == pytest.approx((truth > 0).mean(), abs=0.03)
    grid = np.linspace(-0.2, 0.3, 501)
    assert integrate.trapezoid(density(posterior, grid), grid) == pytest.approx(1, abs=1e-4)
    width = 2.345 * posterior.prior_sd * 400**-0.2
    window = np.linspace(-1, 1, 2001)
    mixture = stats.norm.pdf(0.02 + width * window[:, None], posterior.mean, np.sqrt(posterior.variance)).mean(axis=1)
    assert density(posterior, np.array([0.02])) == pytest.approx(
        integrate.trapezoid(0.75 * (1 - window**2) * mixture, window), rel=1e-4
    )


@pytest.mark.parametrize("known_errors", [True, False])
def test_the_standard_error_matches_the_spread_of_estimates(noisy_rates, known_errors):
    rng, estimates, errors = np.random.default_rng(1), [], []
    for index in range(150):
        rates = noisy_rates(on_a_line(60, rng, 0.02), 3000, rng)
        rates = rates if known_errors else JudgeRates(rates.judges, rates.values, rates.cases)
        figure = analyse(rates, Settings(("linear",), 100 * (index < 8)), index).figures["linear", "mean_risk", 0]
        estimates.append(figure.estimate)
        errors.append(figure.interval().se)
    assert np.mean(estimates) == pytest.approx(0.35, abs=0.003)
    assert np.nanmean(errors) == pytest.approx(np.std(estimates), rel=0.2)


def test_shrinking_leniency_undoes_attenuation(noisy_rates):
    rng = np.random.default_rng(2)
    rates = [noisy_rates(on_a_line(1000, rng), 40, rng) for _ in range(4)]
    plain, shrunk = (
        np.mean([analyse(r, Settings(("linear",), 0, shrink_leniency=on), 1).risks["linear"] for r in rates])
        for on in (False, True)
    )
    assert abs(shrunk - 0.385) < abs(plain - 0.385) - 0.01


def test_impossible_or_baseless_extrapolations_give_way_to_bounds(noisy_rates):
    rng = np.random.default_rng(3)
    steep, flat = on_a_line(30, rng), on_a_line(30, rng)
    steep[0] = 0.5 + 0.1 * steep[0]
    flat[0] = 0.7
    for values, reason in ((steep, "logical bounds"), (flat, "no spread in leniency")):
        analysis = analyse(noisy_rates(values, 100_000, rng), Settings(("linear",), 0), 1)
        assert reason in analysis.failures["linear"].reason
        assert {method for method, _, _ in analysis.figures} == {"observed", "bounds"}


def test_regions_are_averaged_by_their_cases(noisy_rates):
    rng = np.random.default_rng(4)
    parts = [analyse(noisy_rates(on_a_line(20, rng), n, rng), Settings(("linear",), 50), n) for n in (1000, 3000)]
    key = "linear", "disparate_impact", None
    expected = 0.25 * parts[0].figures[key].estimate + 0.75 * parts[1].figures[key].estimate
    assert average_regions(parts).figures[key].estimate == pytest.approx(expected)


def test_monotonicity_test_has_size_and_power(noisy_rates):
    rng = np.random.default_rng(5)

    def tests(name):
        judges = NEW_YORK[name].population.judges(rng.standard_normal((4, 268)))
        return monotonicity(noisy_rates(np.stack(judges.rates()), 1100, rng), 1)

    assert [test.freedom for test in tests("nyc-baseline")] == [260, 255, 250, 245]
    assert max(test.p_value for test in tests("nyc-baseline")) < 0.001
    assert stats.kstest([tests("nyc-monotone")[0].p_value for _ in range(40)], "uniform").pvalue > 0.01


def test_trait_regression_recovers_a_planted_effect():
    rng = np.random.default_rng(6)
    traits = {name: pd.DataFrame({name: rng.integers(2, size=300)}) for name in ("new", "other")}
    variance = pd.Series(rng.uniform(1e-4, 4e-4, 300))
    effect = 0.05 - 0.02 * traits["new"]["new"] + rng.normal(0, np.sqrt(variance))
    table = regress_on_traits(effect, variance, traits).query("regression == 'all traits'")
    np.testing.assert_allclose(table["estimate"], [-0.02, 0], atol=0.004)
    np.testing.assert_allclose(table["se"], 2 / np.sqrt((1 / variance).sum()), rtol=0.15)
