import pytest

from methods import MethodError, parse_method
from methods.files.editing import MethodText
from tests.methods.made_up import own_method, own_text

EVENT = '[[integration.events]]\nkind = "{}"\n{}'


def test_choices_are_read_in_any_case_and_spelling():
    typed = own_text(
        'scheme = "External standard"\nmodel = "LINEAR"\nweights = "1/X²"', EVENT.format("OFF", "end_s = 9")
    )
    method = parse_method(typed.replace('"He"', '"he"').replace('"fid"', '"FID"'), "own.toml")
    clean = own_method(
        'scheme = "external_standard"\nmodel = "linear"\nweights = "1/x^2"', EVENT.format("off", "end_s = 9")
    )
    assert method.model_dump() == clean.model_dump()


def test_no_break_spaces_are_spaces():
    pasted = own_text().replace(" = ", "\u00a0=\u00a0")
    assert parse_method(pasted, "own.toml").model_dump() == own_method().model_dump()
    assert MethodText(pasted).text == own_text()


def test_event_times_may_be_in_minutes():
    [event] = own_method(more=EVENT.format("off", "start_min = 0.5\nend_min = 1.5")).integration.events
    assert (event.start_s, event.end_s) == (30, 90)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (own_text(more=EVENT.format("off", "end_min = 1\nend_s = 60")), "give one number, as end_min or as end_s"),
        (own_text(more=EVENT.format("off", "end_mins = 1")), "Did you mean end_min?"),
        (own_text(more='weights = "1/x"'), "components[b].weights: unknown key. It belongs in [calibration]"),
        (own_text(more='detector = "fid"'), "It belongs at the top of the file"),
        (own_text(more="colour = 1"), "The keys here are: aliases, amount"),
        (own_text('scheme = "external_standard"\nmodel = "cubic"'), "calibration.model: Input should be 'mean_factor'"),
        (own_text().replace('"Own"', "“Own”"), "left double quotation mark"),
        (own_text().replace("a = 2", "a = 2,5"), "a decimal point, not a comma"),
        (own_text().replace('"Own"', "Own"), "Text goes in quotation marks"),
        (own_text().replace("a = 2", "ethyl acetate = 2"), "A name with spaces"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_slip_is_explained(text, message):
    with pytest.raises(MethodError) as raised:
        parse_method(text, "own.toml")
    assert message in str(raised.value)
