"""At the server: keeping a PC that was restored from a backup from undoing what it had forwarded before.

The server applies the difference between a PC's manifest and the one before. After a restore, that difference would
also hold every change that the PC has lost, in reverse. So the lost changes are put back into the manifest first. The
rows that they touched stay as the server has them from then on; all other rows follow the PC as usual.
"""

from cds.site.messages import AuditedAction, ListedInjection, ListedRow, Manifest

_UNDER_WAY = ("draft", "queued", "running", "paused")
_REPEATED = "injected again on a restored PC, after the server had the result"


def with_lost_changes(base: Manifest, new: Manifest) -> tuple[Manifest, list[str]]:
    """The manifest to apply, and a message for each part of `new` that was refused."""
    new_hashes, base_hashes = {action.hash for action in new.actions}, {action.hash for action in base.actions}
    lost = [action for action in base.actions if action.hash not in new_hashes]
    lacking = _lacking_data(base, new)
    if not lost and not lacking and new.entry >= base.entry:
        return new, []
    kept = lacking | _touched_rows(base, new, lost)
    finished = {row.uid for row in base.rows if row.uid in kept and row.state in ("done", "skipped")}
    injections = _injections(base, new, kept, finished)
    rejections = {result.sample_uid: result.rejection for result in base.results}
    changes = {
        "entry": max(base.entry, new.entry),
        "rows": _rows(base, new, kept, finished, keep_order=bool(lacking)),
        "injections": injections,
        "results": tuple(
            result.model_copy(update={"rejection": rejections.get(result.sample_uid)})
            if result.sample_uid in kept
            else result
            for result in new.results
        ),
        "actions": (*base.actions, *(action for action in new.actions if action.hash not in base_hashes)),
    }
    if new.state in _UNDER_WAY and len(injections) == len(base.injections):
        changes |= {"state": base.state, "error": base.error}
    if lacking or any(action.subject.startswith("calibration ") for action in lost):
        changes["exclusions"] = base.exclusions
    if _was_reprocessed(lost):
        changes |= {"method_text": base.method_text, "options": base.options, "lender": base.lender}
    advice = "this PC was restored, and has lost changes that the server keeps. Correct it at the server from now on"
    return new.model_copy(update=changes), [f"{row.row.sample.name}: {advice}" for row in base.rows if row.uid in kept]


def _lacking_data(base: Manifest, new: Manifest) -> set[str]:
    """The rows that the PC no longer has, or of which it lacks an injection or a peak table."""
    counts = {injection.uid: injection.integrations for injection in new.injections}
    return ({row.uid for row in base.rows} - {row.uid for row in new.rows}) | {
        injection.sample_uid
        for injection in base.injections
        if injection.uid not in counts
        or any(now < was for now, was in zip(counts[injection.uid], injection.integrations, strict=False))
    }


def _touched_rows(base: Manifest, new: Manifest, lost: list[AuditedAction]) -> set[str]:
    """An action names a row as it was called then. Where that leaves a doubt, the row counts as touched."""
    if _was_reprocessed(lost):
        return {injection.sample_uid for injection in base.injections}
    named = {action.subject.removeprefix("sample ") for action in lost if action.subject.startswith("sample ")}
    named |= {action.subject.partition(" of ")[2] for action in lost if action.subject.startswith("result ")}
    at_server, on_pc = ({row.uid: row.row.sample.name for row in manifest.rows} for manifest in (base, new))
    renamed = bool(named - set(at_server.values()))
    return {
        uid for uid, name in at_server.items() if named & {name, on_pc.get(uid)} or (renamed and name != on_pc.get(uid))
    }


def _was_reprocessed(lost: list[AuditedAction]) -> bool:
    return any(action.action == "sequence reprocessed" for action in lost)


def _rows(
    base: Manifest, new: Manifest, kept: set[str], finished: set[str], *, keep_order: bool
) -> tuple[ListedRow, ...]:
    rows = {row.uid: row for row in (*base.rows, *new.rows)} if keep_order else {row.uid: row for row in new.rows}
    for row in (row for row in base.rows if row.uid in kept):
        rows[row.uid] = row if row.uid in finished else rows[row.uid].model_copy(update={"row": row.row})
    return tuple(rows.values())


def _injections(base: Manifest, new: Manifest, kept: set[str], finished: set[str]) -> tuple[ListedInjection, ...]:
    """Raw data is always taken. A repeat of a finished row is set aside, or it would enter that row's mean."""
    injections = {injection.uid: injection for injection in base.injections}
    for injection in new.injections:
        if injection.uid not in injections and injection.sample_uid in finished:
            injections[injection.uid] = injection.model_copy(update={"state": "set_aside", "note": _REPEATED})
        elif injection.uid not in injections or injection.sample_uid not in kept:
            injections[injection.uid] = injection
    return tuple(injections.values())
