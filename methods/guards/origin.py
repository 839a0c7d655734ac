"""Guards on where a trace comes from: the right detector, the right sample, and the standards' instrument."""

import re
from collections.abc import Iterator
from statistics import median

from methods.calculation.worksheet import Worksheet, days
from methods.guards.evidence import Evidence
from methods.guards.guard import Doubt, guard
from methods.guards.profiling import conditions_of
from methods.identification.injection import Injection
from methods.names import letters_and_digits
from methods.samples import Source

# As data systems write them, such as FID1A, SFID1, TCD_Ch_4 or moduleA:tcd.
_DETECTOR = re.compile(r"(?<![a-z])[suw]?(fid|tcd|ecd|npd|fpd|bid|pid|scd|dad|mwd|vwd|rid|fld)(?![a-z])")
_POSITION = re.compile(
    r"(?:fid|tcd|ecd|npd|fpd|bid|\bch|\bchannel|\bdet)[ _#]*(\d+)|\b(front|back)\b|module ?([a-d])\b"
)
_SAME_NUMBER = 0.01
_SAME_DAY = 1.0  # a header often lacks its time zone
_OFF_SETPOINT = {
    "oven_off_setpoint": "oven",
    "pressure_off_setpoint": "inlet pressure",
    "flow_off_setpoint": "gas flow",
}


def _kind(text: str) -> str:
    found = _DETECTOR.search(text.lower())
    return found[1] if found else ""


def _kind_of(source: Source) -> str:
    return _kind(source.detector) or _kind(source.channel)


def _position(source: Source) -> tuple[str | None, ...]:
    """Which of an instrument's detectors: by number, by front or back, or by module."""
    found = _POSITION.search(source.channel.lower())
    return found.groups() if found else (None, None, None)


@guard("the method's detector", "Choose the right channel, or the method's option for this detector.", on_blanks=True)
def detector(evidence: Evidence, _limit: float) -> Iterator[Doubt]:
    """Response factors belong to one kind of detector, and a calibration to one detector."""
    wanted = _kind(evidence.method.detector_kind)
    for place, _, own in evidence.injections:
        kind, channel = _kind_of(own.source), own.source.channel
        if kind and wanted and kind != wanted:
            seen = f"{place}the signal{f' {channel}' * bool(channel)} comes from a detector of the kind {kind.upper()}"
            yield Doubt(seen, expected=wanted.upper())
        elif evidence.standards and all(_is_other_detector(own.source, each.source) for each in evidence.standards):
            theirs = evidence.standards[0].source
            seen = f"{place}the signal is {channel or kind.upper()}, and that of the standards is another"
            yield Doubt(seen, expected=theirs.channel or theirs.detector)


def _is_other_detector(own: Source, other: Source) -> bool:
    pairs = [(_kind_of(own), _kind_of(other)), *zip(_position(own), _position(other), strict=True)]
    return any(first and second and first != second for first, second in pairs)


@guard(
    "a header that agrees with the row", "Check that the row has the right file, and correct the row.", on_blanks=True
)
def file_header(evidence: Evidence, _limit: float) -> Iterator[Doubt]:
    """The header was written when the vial was injected; the row may have been given the wrong file or numbers."""
    method, sample = evidence.method, evidence.row.sample
    for place, injection, own in evidence.injections:
        source = own.source
        if _names_another_sample(evidence, source.sample_name):
            yield Doubt(f"{place}the file says that its sample is {source.sample_name}", expected=sample.name)
        volume_ul = source.volume_ul or sample.volume_ul
        theirs = [each.source.volume_ul for each in evidence.standards if each.source.volume_ul]
        if source.volume_ul and sample.volume_ul and _differs(source.volume_ul, sample.volume_ul):
            seen = f"{place}the file says that {source.volume_ul:g} uL was injected, and the row says otherwise"
            yield Doubt(seen, "", source.volume_ul, f"{sample.volume_ul:g} uL")
        elif (
            method.rests_on_bare_areas and volume_ul and theirs and all(_differs(volume_ul, other) for other in theirs)
        ):
            seen = f"{place}{volume_ul:g} uL was injected, and another volume of the standards"
            yield Doubt(seen, "", volume_ul, f"{theirs[0]:g} uL")
        # A header's dilution of 1 is what a data system writes when nobody enters one.
        if source.dilution and source.dilution != 1 and not method.normalises:
            stated = Worksheet(method, sample, None).optional("dilution") or 1.0
            if _differs(source.dilution, stated):
                seen = f"{place}the file gives a dilution of {source.dilution:g}, and the row another"
                yield Doubt(seen, "", source.dilution, f"{stated:g}")
        injected_at = injection.measurement.injected_at
        if injected_at and sample.injected_at and abs(days(injected_at) - days(sample.injected_at)) > _SAME_DAY:
            seen = f"{place}the file was recorded on {injected_at:%Y-%m-%d}, and the row gives another day"
            yield Doubt(seen, expected=f"{sample.injected_at:%Y-%m-%d}")


def _differs(first: float, second: float) -> bool:
    return abs(first / second - 1) > _SAME_NUMBER


def _is_same_name(first: str, second: str) -> bool:
    """One may add words to the other, as "lot 7, repeat" does to "lot 7"; but "lot 71" is another."""
    short, long = sorted((re.findall(r"[^\W\d_]+|\d+", name.casefold()) for name in (first, second)), key=len)
    short, long = ([word.lstrip("0") for word in words] for words in (short, long))
    return any(long[start : start + len(short)] == short for start in range(len(long) - len(short) + 1))


def _names_another_sample(evidence: Evidence, header: str) -> bool:
    """Many labs name their rows freely, so a different name alone says nothing."""
    name = evidence.row.sample.name
    if not letters_and_digits(header) or letters_and_digits(header) == letters_and_digits(name):
        return False
    before = [
        (row.sample.name, each.source.sample_name) for row in evidence.neighbour_rows for each in row.measurements
    ]
    if any(other == header and letters_and_digits(own) != letters_and_digits(header) for own, other in before):
        return False  # the instrument gives every run this name
    if _is_same_name(header, name):
        return False
    is_numbered_alike = re.sub(r"\d+", "#", letters_and_digits(header)) == re.sub(r"\d+", "#", letters_and_digits(name))
    agreeing = [_is_same_name(own, other) for own, other in before if other]
    is_custom = len(agreeing) > 1 and all(agreeing)
    return (
        letters_and_digits(header) in evidence.sequence.names or is_custom or (is_numbered_alike and not name.isdigit())
    )


@guard("a trace of its own", "Give the row its own file.")
def reused_trace(evidence: Evidence, _limit: float) -> Iterator[Doubt]:
    """No two injections give the same points, so the trace belongs to one of the rows only."""
    for place, _, own in evidence.injections:
        first = evidence.sequence.first_uses.get(own.source.checksum) if own.source.checksum else None
        if first and first is not evidence.row:
            yield Doubt(f"{place}the trace is the very same as that of row {first.index + 1} of this sequence")
        elif own.source.used_for:
            yield Doubt(f"{place}the trace was already used for {own.source.used_for}")


@guard("the standards' instrument and settings", "Put the instrument right, or calibrate again with these settings.")
def instrument_conditions(evidence: Evidence, _limit: float) -> Iterator[Doubt]:
    """A calibration holds for the instrument and the settings that it was made with."""
    method, reference = evidence.method, evidence.reference
    for place, injection, own in evidence.injections:
        for flag, part in _OFF_SETPOINT.items():
            if flag in injection.measurement.flags:
                yield Doubt(f"{place}the {part} was off its setpoint during the run")
        if drift_pct := _unchecked_drift_pct(evidence, injection):
            seen = f"{place}the peaks are {abs(drift_pct):.1f} % {'later' if drift_pct > 0 else 'earlier'} than in the"
            yield Doubt(f"{seen} standards, as after a leak, and no solvent peak shows how much went in", "", drift_pct)
        keys = {"instrument": "instrument"} | ({} if method.normalises else {"acquisition_method": "method"})
        for key, words in keys.items():
            value, theirs = getattr(own.source, key), [getattr(each.source, key) for each in evidence.standards]
            if value and theirs and all(theirs) and letters_and_digits(value) not in map(letters_and_digits, theirs):
                yield Doubt(
                    f"{place}it was recorded with the {words} {value}, unlike the standards", expected=theirs[0]
                )
    now = conditions_of(method)
    for key, then in reference.conditions.items() if reference and now else ():
        if now.get(key) != then:
            yield Doubt(f"the method has {key} = {now.get(key, 'nothing')}, and the standards were run with {then}")


def _unchecked_drift_pct(evidence: Evidence, injection: Injection) -> float:
    """A change of flow changes bare areas too. 0 if the times are within their windows, or another guard would tell."""
    if not evidence.size_is_unseen or evidence.calibrates:
        return 0.0
    moves = [
        (peak.retention_time_s / median(theirs) - 1, injection.windows.at(peak.retention_time_s))
        for name, peak in evidence.named_peaks(injection)
        if len(injection.times[name]) == 1 and name not in injection.named_by_hand
        if (theirs := [each.peaks[name].time_s for each in evidence.standards if name in each.peaks])
    ]
    is_moved = 2 * sum(abs(move) > window for move, window in moves) > len(moves)
    return 100 * median(move for move, _ in moves) if is_moved else 0.0


@guard("a recent calibration", "Calibrate again.")
def calibration_age(evidence: Evidence, limit_days: float) -> Iterator[Doubt]:
    """By the times of injection: when either was processed makes no difference."""
    theirs = [each.injected_at for each in evidence.standards if each.injected_at]
    for place, _, own in evidence.injections if theirs and evidence.row.sample.type != "standard" else ():
        if injected_at := own.injected_at:
            nearest = min(theirs, key=lambda other: abs(days(other) - days(injected_at)))
            if (age := abs(days(nearest) - days(injected_at))) > limit_days:
                seen = f"{place}the standards were injected on {nearest:%Y-%m-%d}, and this on {injected_at:%Y-%m-%d}"
                yield Doubt(seen, "", age, f"at most {limit_days:g} days apart")
