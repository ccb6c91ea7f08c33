import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear
from scipy.signal import lfilter

from tests.outlook.builders import noise, run
from vispera.core.errors import NotEnoughData, VisperaError
from vispera.core.notices import Notice, texts
from vispera.outlook.fitting.solvers import bounded_linear

X = np.random.default_rng(1).permutation(np.linspace(1, 10, 60))
OF_X = 'variables.x.depends_on = "time"\n[variables.price]\n'
CURVES = {
    "linear": (2 * X, [2]),
    "log": (4 * np.log(X), [4]),
    "power": (0.5 * X**2.5, [0.5, 2.5]),
    "gaussian": (30 * np.exp(-0.4 * (X - 6) ** 2), [30, 6, 0.4]),
    "logistic": (-20 / (1 + np.exp(-1.5 * (X - 4))), [-20, 4, 1.5]),
    "arctan": (8 * np.arctan(2 * (X - 7)), [8, 7, 2]),
}


@pytest.mark.parametrize("form", CURVES)
def test_each_form_recovers_its_parameters_with_no_starting_values(tmp_path, form):
    curve, parameters = CURVES[form]
    outlook = run(tmp_path, OF_X + f'depends_on = "x"\nform = "{form}"', x=X, price=50 + curve)
    assert_allclose(outlook.fits["price"].estimate, [50, *parameters], rtol=1e-5)


def test_waves_are_fitted_though_their_parameters_are_not_unique(tmp_path):
    price = 50 + 5 * np.sin(0.9 * (X - 3)) ** 2 + 3 * np.cos(0.5 * (X - 3)) ** 2
    outlook = run(tmp_path, OF_X + 'depends_on = "x"\nform = "waves"', x=X, price=price)
    assert_allclose(outlook.fits["price"].fitted, price, atol=1e-3)


@pytest.mark.parametrize(("criterion", "forms"), [("aicc", ["auto"]), ("backtest", ["logistic", "linear"])])
def test_the_search_keeps_a_straight_line_straight(tmp_path, criterion, forms):
    text = OF_X + f'depends_on = "x"\nform = {forms}\nchoose_by = "{criterion}"'
    outlook = run(tmp_path, text, x=X, price=50 + 2 * X + noise(60))
    assert str(outlook.equation("price")) == "constant + linear(x)"


def test_the_search_builds_a_sum_of_gaussians(tmp_path):
    price = 50 + 30 * np.exp(-((X - 3) ** 2)) + 20 * np.exp(-2 * (X - 8) ** 2) + noise(60, 0.5)
    outlook = run(tmp_path, OF_X + 'depends_on = "x"\nform = ["linear", "gaussian"]', x=X, price=price)
    assert str(outlook.equation("price")) == "constant + gaussian(x) + gaussian(x)"
    assert_allclose(sorted(outlook.fits["price"].estimate[[2, 5]]), [3, 8], atol=0.05)


def test_a_bound_holds_against_the_data(tmp_path):
    terms = 'terms = [{ form = "constant" }, { form = "linear", of = "x", slope = { min = 0 } }]'
    outlook = run(tmp_path, OF_X + terms + "\n[scenarios.more]\nshift.x = 10", x=X, price=50 - X)
    assert_allclose(outlook.fits["price"].estimate, [44.5, 0])
    assert any("does not respond to the changes of more" in warning for warning in texts(outlook.notices))


def test_many_bounded_solutions_at_once_equal_those_found_one_by_one():
    design, targets = noise((30, 4)), noise((200, 30), seed=1)
    low, high = np.array([-np.inf, 0, 0, -0.1]), np.array([np.inf, np.inf, 0.1, 0])
    one_by_one = [lsq_linear(design, target, (low, high), method="bvls").x for target in targets]
    assert_allclose(bounded_linear(design, targets, low, high), one_by_one, atol=1e-9)


@pytest.mark.parametrize(
    "remedy",
    [
        'depends_on = "x"\nexclude = [["2019-01", "2019-H1"]]',
        'terms = [{ form = "constant" }, { form = "linear", of = "x" }, '
        '{ form = "constant", during = [2019, "2019-06"] }]',
    ],
)
def test_unusual_periods_can_be_excluded_or_given_a_term_of_their_own(tmp_path, remedy):
    price = 50 + 2 * X
    price[12:18] -= 30
    assert_allclose(run(tmp_path, OF_X + remedy, x=X, price=price).fits["price"].estimate[:2], [50, 2])


@pytest.mark.parametrize("step", ["month", "half-year"])
def test_a_season_carries_on_at_either_step(tmp_path, step):
    price = 50 + 10 * np.sin(2 * np.pi * np.arange(48) / 12)
    terms = '[{ form = "constant" }, { form = "season" }, { form = "season", cycles = 2 }]'
    outlook = run(tmp_path, f'step = "{step}"\nvariables.price.terms = {terms}', price=price)
    assert_allclose(outlook.prices["price"], price[:36].reshape(-1, outlook.model.months).mean(axis=1))
    assert not texts(outlook.notices)


def test_the_last_residual_fades_at_the_fitted_persistence(tmp_path):
    price = 50 + lfilter([1], [1, -0.8], noise(600))
    outlook = run(
        tmp_path, 'variables.price = { terms = [{ form = "constant" }], persistence = "fit" }', price=price
    )
    persistence, level = outlook.fits["price"].persistence, price.mean()
    assert persistence == pytest.approx(0.8, abs=0.05)
    assert_allclose(outlook.prices["price"], level + (price[-1] - level) * persistence ** np.arange(1, 37))


def test_the_band_of_a_trend_is_its_textbook_prediction_interval(tmp_path):
    outlook = run(tmp_path, 'years = 10\nvariables.price.depends_on = "time"', price=50 + noise(60))
    past, ahead = np.arange(60), np.arange(60, 180)
    sigma = outlook.fits["price"].residuals.std(ddof=2)
    width = 2 * 1.96 * sigma * np.sqrt(1 + 1 / 60 + (ahead - past.mean()) ** 2 / (60 * past.var()))
    assert width[-1] > 1.4 * width[0]  # from the parameters alone
    assert_allclose((outlook.prices["high"] - outlook.prices["low"])[::17], width[::17], rtol=0.15)


def test_shocks_that_cancel_in_history_cancel_in_the_band(tmp_path):
    text = """
    variables.a.terms = [{ form = "constant", level = 30 }]
    variables.b.terms = [{ form = "constant", level = 30 }]
    [variables.price]
    terms = [{ form = "linear", of = "a", slope = 1 }, { form = "linear", of = "b", slope = 1 }]
    """
    outlook = run(tmp_path, text, a=30 + noise(40), b=30 - noise(40))
    assert (outlook.baseline.high["a"] > 31).all()
    assert_allclose(outlook.prices[["low", "high"]], 60)


def test_gaps_are_left_out_of_the_fit_and_counted(tmp_path):
    price = np.where(np.arange(60) % 20 == 5, np.nan, 50 + 2 * X)
    outlook = run(tmp_path, OF_X + 'depends_on = "x"', x=X, price=price)
    assert_allclose(outlook.fits["price"].estimate, [50, 2])
    assert (
        Notice.info("history", "Gaps in the history of price, which its fit goes without: 3.")
        in outlook.history.notices
    )


def test_redundant_parameters_are_flagged(tmp_path):
    text = 'variables = { x.depends_on = "time", y.depends_on = "time", price.depends_on = ["x", "y"] }'
    outlook = run(tmp_path, text, x=X, y=2 * X, price=X + noise(60))
    assert any("cannot tell apart some parameters of price" in warning for warning in texts(outlook.notices))


def test_too_few_rows_say_how_many_are_needed(tmp_path):
    with pytest.raises(NotEnoughData, match=r"price has 5 whole months in .*history.csv, and needs 6"):
        run(tmp_path, 'variables.price = { depends_on = "time", form = "gaussian" }', price=X[:5])


def test_an_equation_that_overflows_is_named(tmp_path):
    text = 'variables.price.terms = [{ form = "power", of = "time", slope = 1, exponent = 200 }]'
    with pytest.raises(VisperaError, match="'price' blows up"):
        run(tmp_path, text, price=X)
