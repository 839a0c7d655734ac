"""A lab's first method and sequence for a series of the corpus, from its `series.json`."""


def first_method_text(series, calibration=""):
    """With the times, and every default."""
    head = 'format = 1\nid = "lab"\ntitle = "Lab"\nunit = "mg/L"\n[calibration]\nscheme = "external_standard"'
    times = [f'"{each["name"]}" = {each["retention_time_s"] / 60}' for each in series["analytes"]]
    components = [f'[[components]]\nname = "{each["name"]}"' for each in series["analytes"]]
    return "\n".join([head, calibration, "[retention_times_min]", *times, *components])


def row_types(series):
    """The first injection of each level calibrates, and the second is a sample."""
    levels = [run["level"] for run in series["runs"]]
    return ["blank" if not x else "sample" if x in levels[:index] else "standard" for index, x in enumerate(levels)]
