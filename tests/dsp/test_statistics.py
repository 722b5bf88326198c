import numpy as np
import pytest
from scipy import stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score

import dsp


@pytest.fixture
def random():
    return np.random.default_rng(0)


def test_the_tests_leave_out_what_is_missing(random):
    one, other = random.normal([[0], [1]], size=(2, 20))
    gappy = np.append(one, np.nan), np.append(other, np.nan)
    for ours, theirs in [
        (dsp.mann_whitney, stats.mannwhitneyu),
        (dsp.student_t, stats.ttest_ind),
        (dsp.paired_t, stats.ttest_rel),
        (dsp.correlation, stats.spearmanr),
    ]:
        assert tuple(vars(ours(*gappy)).values()) == pytest.approx(tuple(theirs(one, other)))
        assert np.isnan(ours([1, 1, 1], [1, 1, 1]).p)
        assert np.isnan(ours([], []).p)
    assert dsp.quartiles([1, 2, np.nan, 3, 4, 5]) == dsp.Quartiles(5, 2, 3, 4)


def test_bonferroni_counts_only_the_tests_that_were_made():
    assert dsp.bonferroni([0.01, np.nan, 0.6]) == pytest.approx([0.02, np.nan, 1], nan_ok=True)


def test_anova_names_the_pairs_that_differ(random):
    low, same, high = random.normal([[0], [0], [2]], size=(3, 15))
    found = dsp.anova([low, [5], same, high])
    assert (found.f, found.p) == pytest.approx(tuple(stats.f_oneway(low, same, high)))
    assert {pair: p < 0.05 for pair, p in found.pairs.items()} == {
        (0, 2): False,
        (0, 3): True,
        (2, 3): True,
    }
    assert dsp.anova([low, high]).pairs[0, 1] == pytest.approx(stats.ttest_ind(low, high).pvalue)


def test_the_auc_counts_ties_by_half_and_lies_in_its_interval(random):
    positive = np.arange(80) < 30
    scores = np.round(random.normal(size=80) + positive)
    roc = dsp.roc_curve(np.append(scores, np.nan), np.append(positive, True))
    assert roc.auc == pytest.approx(roc_auc_score(positive, scores))
    assert roc.auc - 0.15 < roc.interval[0] < roc.auc < roc.interval[1] < roc.auc + 0.15
    assert dsp.roc_curve([1, 2], [True, True]) is None


def test_more_periods_of_the_same_people_do_not_narrow_the_interval(random):
    positive, people = np.arange(20) < 10, np.arange(20)
    scores = random.normal(size=20) + positive
    repeated = dsp.roc_curve(*(np.repeat(each, 10) for each in (scores, positive, people)))
    assert repeated.interval == pytest.approx(dsp.roc_curve(scores, positive).interval)


def test_each_score_is_that_of_a_discriminant_fitted_without_the_person(random):
    people = np.repeat(np.arange(24), 3)
    positive = people < 9
    table = random.normal(size=(72, 5)) + np.outer(positive, [1.5, 0, 1.5, 0, 0])
    found = dsp.discriminate(table, positive, people)
    assert {column for columns in found.selected for column in columns} == {0, 2}

    by_class = np.argsort(np.arange(24) < 9, kind="stable")
    for person, columns in zip(by_class, found.selected, strict=True):
        own, chosen = people == person, table[:, columns]
        model = LinearDiscriminantAnalysis(priors=[0.5, 0.5]).fit(chosen[~own], positive[~own])
        assert found.scores[own] == pytest.approx(model.decision_function(chosen[own]), rel=0.04)


def test_shuffled_labels_give_chance_even_where_periods_give_their_person_away(random):
    people = np.repeat(np.arange(16), 6)
    table = random.normal(size=(16, 18))[people] + random.normal(0, 0.1, (96, 18))
    shuffles = [random.permutation(np.arange(16) < 8)[people] for _ in range(12)]

    def accuracy(labels, left_out):
        return np.mean([(dsp.discriminate(table, y, left_out).scores > 0) == y for y in labels])

    assert 0.3 < accuracy(shuffles, people) < 0.6
    assert accuracy(shuffles[:3], None) > 0.7, "leaving out single periods should flatter"


def test_too_few_people_give_no_discriminant(random):
    assert dsp.discriminate(random.normal(size=(20, 2)), np.arange(20) < 2) is None
