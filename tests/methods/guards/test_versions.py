from dataclasses import replace

from methods import evaluate
from tests.methods.guards.batch import LINEAR, METHOD, doubts, held_by, run, sample, standards
from tests.methods.made_up import own_method, row

GUARD = "integrator version"


def older(measurement):
    return replace(measurement, integration=replace(measurement.integration, version="1"))


def all_older(rows):
    return [replace(each, measurements=tuple(map(older, each.measurements))) for each in rows]


def test_any_one_version_will_do_but_not_two():
    assert held_by(*all_older([*standards(), sample(run(6))])) == []
    assert held_by(*standards(), sample(older(run(6)))) == [GUARD]
    assert held_by(*all_older(standards()[:1]), *standards()[1:], sample(run(6))) == [GUARD]
    assert held_by(*standards(), sample(run(6), older(run(6)))) == [GUARD]


def test_a_stored_calibration_knows_its_version_and_one_of_the_release_has_the_first():
    (stored,) = evaluate(METHOD, standards()).calibrations
    released = stored.model_copy(update={"reference": None})
    assert [held_by(sample(run(6)), calibration=each) for each in (stored, released)] == [[], [GUARD]]
    assert [held_by(sample(older(run(6))), calibration=each) for each in (stored, released)] == [[GUARD], []]


def test_a_subtracted_blank_counts_too():
    method = own_method(f'{LINEAR}\nsample_blank = "subtract"', times="a = 2")
    rows = [*standards(), row("water", "blank", older(run(0.5))), sample(run(6))]
    assert "the subtracted blank water by version 1" in doubts(evaluate(method, rows).samples[-1])[GUARD].detail
