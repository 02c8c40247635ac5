"""Slips in the matrix-calculus exercises: what they cost, and what is said about them."""

from dataclasses import replace

import numpy as np
import pytest

from gradkit.machinery import registry
from gradkit.machinery.exercise import Case
from gradschool.keys import catalogue
from gradschool.keys.cases import graded_cases
from support.answers import grade


def graded(name, right, slip):
    model = catalogue.model(name)
    assert model.code.count(right) == 1
    return grade(replace(model, code=model.code.replace(right, slip)), graded_cases(name, "0"))


@pytest.mark.parametrize(
    ("name", "right", "slip", "mistakes", "earned"),
    [
        ("weighted_residual_gradients", "np.outer(g, s)", "g @ s.T", ["number-for-outer", "raises"], 4),
        ("weighted_residual_gradients", "A.T @ g", "A @ g", ["only-symmetric", "raises"], 4),
        ("best_central_step", " + delta / h", "", ["one-error"], 2),
    ],
)
def test_the_other_parts_keep_their_marks(name, right, slip, mistakes, earned):
    report = graded(name, right, slip)
    assert (report.mistakes, report.earned) == (mistakes, earned)


@pytest.mark.parametrize(
    ("name", "right", "slip", "said", "unsaid"),
    [
        ("grad_quadratic", "(A + A.T) @ x - b", "2 * A @ x + b", ["symmetric", "⟨b, x⟩ has the wrong sign"], "factor"),
        ("grad_quadratic", "(A + A.T) @ x - b", "A @ x", ["One term is missing", "⟨b, x⟩ is missing"], "symmetric"),
        ("grad_logdet", "- np.linalg.inv(X).T", "+ np.linalg.inv(X)", ["symmetric", "wrong sign"], "entry by entry"),
        ("grad_log_quadratic", "(A + A.T) @ x / q", "2 * A @ x / np.log(q)", ["twice", "ln q"], "entry by entry"),
        ("hessian_log_quadratic", "K - np.outer(g, g)", "2 * A / (x @ A @ x)", ["denominator is missing"], "sign"),
        ("logistic_gradient", "lam * w", "lam * np.linalg.norm(w)", ["penalty's term", "One number"], "data's"),
        ("logistic_hessian", "X) + lam * np.eye(len(w))", "X) * len(y) + lam", ["N times", "every entry"], "sign"),
    ],
)
def test_each_of_several_slips_is_named(name, right, slip, said, unsaid):
    report = graded(name, right, slip)
    advice = report.verdicts[0].advice
    assert report.earned == 0 and all(words in advice for words in said) and unsaid not in advice


@pytest.mark.parametrize(
    ("name", "right", "slip"),
    [
        ("grad_logdet", "np.linalg.inv(X).T", "np.linalg.inv(X @ X)"),
        ("grad_logdet", "np.linalg.inv(X).T", "np.linalg.inv(X.T @ X)"),
        ("grad_logdet", "np.linalg.inv(X).T", "np.log(np.linalg.det(X))"),
        ("grad_logdet", "np.linalg.inv(X).T", "np.trace(np.linalg.inv(X))"),
        ("grad_log_quadratic", "(A + A.T) @ x / q", "x / q"),
        ("grad_quadratic", "(A + A.T) @ x", "np.outer(A @ x, x)"),  # a matrix, though not by `*`
        ("grad_least_squares", "2 * A.T @ r", "2 * A.T @ r + 0.01"),  # close on some cases only
        ("logistic_gradient", "(p - y) / len(y) + lam * w", "(p * p - y) / len(y) + lam * np.sign(w)"),
        ("forward_difference_gradient", "moved[i] += h", "moved[0] += h"),
        ("bad_entries", "range(len(x))", "range(1, len(x))"),
    ],
)
def test_an_unforeseen_slip_gets_no_guess(name, right, slip):
    verdict = graded(name, right, slip).verdicts[0]
    assert not verdict.met and (verdict.vague or verdict.mistake == "wrong-shape")
    assert verdict.mistake not in ("inexact", "lost-at-scale")


@pytest.mark.parametrize(
    "name",
    [
        *("grad_quadratic", "grad_least_squares", "grad_log_quadratic", "grad_trace_product", "grad_logdet"),
        *("grad_cosine_sum", "weighted_residual_gradients", "hessian_log_quadratic", "logistic_gradient"),
    ],
)
def test_what_is_right_only_for_a_symmetric_matrix_is_tried_on_one(name):
    def symmetric(case):
        matrices = [arg for arg in case.args if np.ndim(arg) == 2]
        constants = matrices[::2] if name == "grad_trace_product" else matrices  # its X plays no part
        return all(np.array_equal(M, M.T) for M in constants)

    cases = [case for case in registry.visible_cases(name) if case.group == "main" and symmetric(case)]
    answers = [answer for answer in catalogue.wrong(name) if answer.mistake == "only-symmetric"]
    assert cases and answers
    assert all(grade(answer, cases).verdicts[0].met for answer in answers)


@pytest.mark.parametrize(
    ("name", "right", "slip", "mistake", "vague"),
    [
        ("wave_hessian", "return H", "return np.triu(H) + np.triu(H).T", "doubled-diagonal", False),
        ("wave_hessian", "H[i, i] += 2", "H[i, i] += 3", "diagonal-entries", True),
        ("grad_cosine_sum", "A.T @ np.sin(z)", "A.sum(axis=0) * np.sin(z).sum()", "summed-early", False),
        ("dichotomy_bounds", "(calls - 1) // 2", "round((calls - 1) / 2)", "free-centre", True),
    ],
)
def test_a_cause_is_told_from_a_symptom(name, right, slip, mistake, vague):
    verdict = next(verdict for verdict in graded(name, right, slip).verdicts if verdict.mistake)
    assert (verdict.mistake, verdict.vague) == (mistake, vague)


def test_unit_rows_in_a_matrix_of_ones_are_not_steps():
    case = Case((np.ones((2, 2)),), [[1, -1], [-1, 1]], "singular")
    for answer in catalogue.right("grad_det"):
        assert grade(answer, [*registry.visible_cases("grad_det"), case]).passed, answer.note
