"""A qualification written down: as table rows, as JSON and as a PDF."""

from dataclasses import asdict

from cds.presentation.results import VERDICTS
from cds.qualification.comparison import RELATIVE_LIMIT, Comparison
from cds.qualification.protocol import SCOPE, Qualification, Trial
from cds.reports import layout

TRIAL_COLUMNS = {
    "Method": 3.2,
    "Connection": 2.6,
    ">Amounts": 1.3,
    ">Worst, % of limit": 2.4,
    ">Checks": 1.2,
    "Verdict": 1.2,
}
AMOUNT_COLUMNS = {"Sample": 2.3, "Component": 3, ">True": 1.2, ">Found": 1.2, "Unit": 1.2, "Limit": 2.4, "Verdict": 1.1}
_RULES = (
    "Each method's example sequence was acquired, integrated, calibrated and stored in a scratch store, and its "
    "results were fetched from the API's feed as a LIMS would. An amount passes within the standard's repeatability "
    f"r of the truth. Where the standard states no r, the limit is {RELATIVE_LIMIT:.0%} of the true amount (for a "
    "purity, of what it lacks to 100) or the last reported digit, whichever is larger. Nothing absent may be reported, "
    "and none of the method's own checks may fail. A method that is known to miss on the realistic signal is judged "
    "on the clean one, and is marked so."
)


def trial_row(trial: Trial) -> list[str]:
    shares = [abs(c.found - c.true) / c.limit for c in trial.comparisons if c.found is not None and c.limit]
    figures = [str(len(trial.comparisons)), f"{100 * max(shares):.0f}" if shares else "", str(trial.checks_passed)]
    return [trial.method, trial.road, *figures, VERDICTS[trial.passed] + ", clean signal" * bool(trial.limitation)]


def amount_row(c: Comparison) -> list[str]:
    found = "none" if c.found is None else f"{c.found:.5g}"
    return [c.sample, c.component, f"{c.true:.5g}", found, c.unit, f"±{c.limit:.2g} ({c.rule})", VERDICTS[c.passed]]


def as_json(done: Qualification) -> dict[str, object]:
    trials = [
        {**asdict(t), "passed": t.passed, "comparisons": [{**asdict(c), "passed": c.passed} for c in t.comparisons]}
        for t in done.trials
    ]
    return {"passed": done.passed, "scope": SCOPE, **asdict(done), "at": done.at.isoformat(), "trials": trials}


def as_pdf(done: Qualification) -> bytes:
    verdict = f"Qualification {VERDICTS[done.passed]}"
    system = [[name, VERDICTS[passed]] for name, passed in done.system_checks.items()]
    trials = layout.table(TRIAL_COLUMNS, map(trial_row, done.trials), [not trial.passed for trial in done.trials])
    story = [
        layout.title(f"cds-gc: {verdict.lower() if done.passed else verdict}"),
        *layout.warning([SCOPE]),
        layout.facts([("Done", layout.stamp(done.at)), ("Simulator's imperfections", done.imperfections)]),
        *layout.section("Methods", layout.paragraph(_RULES), layout.gap(), trials),
        *layout.section("System", layout.table({"Check": 8, "Verdict": 1}, system)),
        *layout.section("Versions", layout.facts(done.versions.items())),
        *layout.section("SHA-256 of the installed packages", layout.facts(done.checksums.items())),
    ]
    for trial in done.trials:
        story += layout.section(
            f"{trial.method}, {trial.road}",
            layout.facts([("Method file's SHA-256", trial.method_sha256)]),
            *layout.warning([*filter(None, [trial.limitation]), *trial.faults]),
            layout.table(AMOUNT_COLUMNS, map(amount_row, trial.comparisons), [not c.passed for c in trial.comparisons]),
            room_mm=25,
        )
    return layout.render(story, verdict, simulated=True)
