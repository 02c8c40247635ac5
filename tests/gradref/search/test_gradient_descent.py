import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from gradref import backtracking, brent, goldstein, gradient_descent, more_thuente, strong_wolfe

Q, B = np.array([[4.0, 1], [1, 3]]), np.array([1.0, 2])
SEARCHES = {
    "fixed": lambda phi, dphi: 0.2,
    "exact": lambda phi, dphi: brent(phi, 0, 1, 1e-3),
    "Armijo": lambda phi, dphi: backtracking(phi, dphi(0)),
    "Goldstein": lambda phi, dphi: goldstein(phi, dphi(0)),
    "Wolfe": strong_wolfe,
    "More-Thuente": more_thuente,
}


def quadratic(x):
    return x @ Q @ x / 2 - B @ x


def gradient(x):
    return Q @ x - B


@pytest.mark.parametrize("rule", SEARCHES)
def test_every_rule_converges_without_repeating_a_call(rule):
    x0, values, gradients = np.zeros(2), [], []
    result = gradient_descent(
        lambda x: values.append(tuple(x)) or quadratic(x),
        lambda x: gradients.append(tuple(x)) or gradient(x),
        x0,
        SEARCHES[rule],
        gtol=1e-5,
    )
    assert result.success and result.x == pytest.approx([1 / 11, 7 / 11], abs=1e-5)
    assert result.fun == quadratic(result.x) and not x0.any()
    assert result.nfev == len(values) == len(set(values))
    assert result.njev == len(gradients) == len(set(gradients))
    assert (np.diff([quadratic(x) for x in result.history]) < 0).all()


def test_the_exact_first_step_is_a_quarter():
    result = gradient_descent(quadratic, gradient, [0, 0], SEARCHES["exact"], max_steps=1)
    assert not result.success and "max_steps" in result.message
    assert np.array(result.history) == pytest.approx(np.array([[0, 0], [0.25, 0.5]]))


def test_follows_rosenbrocks_valley():
    result = gradient_descent(rosen, rosen_der, [-1.2, 1], more_thuente, gtol=1e-2)
    assert result.success and result.x == pytest.approx([1, 1], abs=0.05)


def test_the_variable_may_be_a_matrix():
    target = np.arange(6.0).reshape(2, 3)
    result = gradient_descent(lambda X: ((X - target) ** 2).sum(), lambda X: 2 * (X - target), np.ones((2, 3)))
    assert result.x == pytest.approx(target)


def test_reports_divergence():
    with np.errstate(over="ignore", invalid="ignore"):
        result = gradient_descent(quadratic, gradient, [0, 0], lambda phi, dphi: 10)
    assert not result.success and "shorter steps" in result.message


def test_reports_a_wrong_gradient():
    result = gradient_descent(quadratic, lambda x: -gradient(x), [1, 1])
    assert not result.success and "may be wrong" in result.message
    with pytest.raises(ValueError, match="shape"):
        gradient_descent(quadratic, lambda x: gradient(x)[:, None], [1, 1])
