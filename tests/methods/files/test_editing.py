import tomllib

import pytest

from methods import MethodError, builtin_text, parse_method
from methods.files.editing import MethodText

OWN = """\
# our method
format = 1
id = "own"
title = "Own"
unit = "mg/L"

[retention_times_min]  # from March
ethanol = 2.0  # tails a little
"propan-1-ol" = 3.0

[[components]]
name = "ethanol"  # the one that matters
aliases = ["EtOH"]
internal_standard = "propan-1-ol"

[[components]]
name = "propan-1-ol"
role = "internal_standard"

[calibration]
scheme = "internal_standard"  # since 2019

[levels]
low = { ethanol = 1, propan-1-ol = 4 }

[[calculated]]
name = "proof"
formula = '2 * result("ethanol")'

[[checks]]
kind = "specification"
name = "content"
components = ["ethanol"]
max = "80"
"""


def comments(text):
    return [line.partition("#")[2] for line in text.splitlines() if "#" in line]


def test_edits_reach_the_method_and_keep_every_comment():
    edited = MethodText(OWN)
    edited.set(("calibration", "model"), "linear")
    edited.set(("components", "etoh", "reporting_limit"), 0.5)
    edited.set(("levels", "2", "ethanol"), 10)
    edited.set(("reporting", "rounding", "decimals"), 1)
    edited.set(("integration", "events"), [{"kind": "off", "end_s": 30}, {"kind": "split", "at_s": 130}])
    edited.set(("integration", "events", 0), None)
    edited.set(("groups", "alcohols", "components"), ["ethanol", "methanol"])
    edited.set(("standard",), "ours")
    edited.add_component("methanol", 90.0, reporting_limit=2)
    edited.add_component("air peak", 30.0, excluded=True)
    edited.set_time("EtOH", 126.0)
    method = parse_method(edited.text, "own")
    assert comments(edited.text) == comments(OWN)
    assert (method.calibration.model, method.standard, method.levels["2"]) == ("linear", "ours", {"ethanol": 10})
    assert [(c.retention_time_s, c.reporting_limit) for c in method.analytes] == [(126, 0.5), (90, 2)]
    assert [event.kind for event in method.integration.events] == ["split"]
    assert (method.excluded_peaks[0].retention_time_s, method.groups[0].name) == (30, "alcohols")


def test_a_new_name_is_used_everywhere():
    edited = MethodText(OWN)
    edited.rename("ethanol", "ethyl alcohol")
    edited.rename("propan-1-ol", 'n-"propanol"')
    method = parse_method(edited.text, "own")
    assert "ethanol" not in edited.text
    assert sorted(comments(edited.text)) == sorted(comments(OWN))
    assert method.levels == {"low": {"ethyl alcohol": 1, 'n-"propanol"': 4}}
    assert method.internal_standard_of(method.component("EtOH")).retention_time_s == 180
    with pytest.raises(MethodError, match="already"):
        edited.rename("ethyl alcohol", 'N-"propanol"')


def test_a_removed_component_takes_its_time_and_amounts_but_no_check():
    edited = MethodText(OWN)
    edited.remove_component("ethanol")
    table = tomllib.loads(edited.text)
    assert (list(table["retention_times_min"]), table["levels"]["low"]) == (["propan-1-ol"], {"propan-1-ol": 4})
    with pytest.raises(MethodError, match=r"checks\[content\].components: no component is named ethanol"):
        parse_method(edited.text, "own")


@pytest.mark.parametrize("id", ["astm-d5441-50m", "astm-d3545-ethyl", "astm-e2409-pg"])
def test_a_built_in_method_is_changed_where_its_options_read_it(id):
    text = builtin_text(id)
    options = {option.name: option.choices[-1] for option in parse_method(text, id).options}
    first = parse_method(text, id, options).analytes[0].name
    edited = MethodText(text, options)
    edited.set(("conditions", "inlet", "volume_ul"), 0.7)
    edited.set(("identification", "window_pct"), 2.5)
    edited.rename(first, "renamed")
    edited.set_time("renamed", 77.0)
    edited.add_component("stranger", 500.0, response_factor=1)
    method = parse_method(edited.text, id, options)
    assert (method.conditions.inlet.volume_ul, method.identification.window_pct) == (0.7, 2.5)
    assert [method.component(name).retention_time_s for name in ("renamed", "stranger")] == pytest.approx(
        [77, 500], 1e-4
    )
    assert parse_method(edited.text, id).component("stranger")
