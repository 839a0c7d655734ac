"""One component's peak in every injection of a sequence, with the doubtful ones first."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from statistics import median

from fastapi import Response

from cds.presentation.flags import Meaning, meaning_of
from cds.presentation.results import doubts, marks_of
from cds.presentation.summary import SequenceSummary, SummaryRow, summarise
from cds.store import Store
from cds.store.data.injections import get_integration, list_injections
from cds.store.records import InjectionUsed
from cds.web.routing import Text, Visiting, page_router
from integration import Peak

router = page_router()
_MARGIN_WIDTHS = 0.75  # of the usual peak, shown on each side of it
_MISSING = Meaning("expected, but not found", "The row states a known amount of this component.")
_SKIMMED = Meaning("skimmed", "In most injections it is not, so this area is less comparable.")
_NOT_SKIMMED = Meaning("not skimmed", "In most injections it is, so this area is less comparable.")


@dataclass
class Card:
    row: SummaryRow
    used: InjectionUsed
    channel: int  # its place among the traces of its injection
    own: list[Peak]
    others: list[Peak]
    doubts: list[Meaning] = field(default_factory=list)


@router.get("/sequences/{sequence_id}/peaks")
def peak_page(visit: Visiting, sequence_id: int, component: Text = "") -> Response:
    with visit.store.read():
        summary = summarise(visit.store, sequence_id)
        names = _components_with_peaks(summary)
        chosen = (
            component if component in names else next((n for n in summary.found if n in names), next(iter(names), ""))
        )
        cards = list(_cards(visit.store, summary, chosen)) if chosen else []
    _note_doubts(cards, chosen)
    cards.sort(key=lambda card: (not card.doubts, not card.row.is_held))
    start_s, end_s = _window(cards, summary, chosen) if cards else (0, 0)
    plots = [_plot(card, start_s, end_s) for card in cards]
    return visit.show(
        "workspace/peaks.html", sequence=summary.sequence, components=names, component=chosen, cards=cards, plots=plots
    )


def _components_with_peaks(summary: SequenceSummary) -> list[str]:
    """Internal standards too, though they have no amount."""
    components = summary.method.components if summary.method else ()
    return [entry.name for entry in components if entry.retention_times_s]


def _cards(store: Store, summary: SequenceSummary, component: str) -> Iterator[Card]:
    assert summary.method is not None
    channel = summary.method.component(component).channel
    traces = {each.id: each.traces for each in list_injections(store, sequence_id=summary.sequence.id)}
    for row in summary.rows:
        for used, names in zip(row.injections, row.outcome().peak_names, strict=False):
            place = [trace.id for trace in traces[used.id]].index(used.trace_id)
            if used.channel and used.channel != channel:
                continue
            integration = get_integration(store, used.integration_id).integration
            named = list(zip(names, integration.peaks if integration else (), strict=False))
            own = [peak for name, peak in named if name == component]
            yield Card(row, used, place, own, [peak for name, peak in named if name != component])


def _note_doubts(cards: list[Card], component: str) -> None:
    skimmed = [_is_skimmed(card) for card in cards if card.own]
    mostly_skimmed = 2 * sum(skimmed) > len(skimmed)
    for card in cards:
        amount = card.row.amounts.get(component)
        flags = [*(marks_of(amount) if amount else ()), *(flag for peak in card.own for flag in peak.flags)]
        card.doubts += map(meaning_of, doubts(dict.fromkeys(flags)))
        if not card.own and card.row.result and card.row.result.known_amounts.get(component):
            card.doubts.append(_MISSING)
        if card.own and _is_skimmed(card) != mostly_skimmed:
            card.doubts.append(_NOT_SKIMMED if mostly_skimmed else _SKIMMED)


def _is_skimmed(card: Card) -> bool:
    return any(peak.kind == "rider" for peak in card.own)


def _window(cards: list[Card], summary: SequenceSummary, component: str) -> tuple[float, float]:
    """The same times for all, so that a drift shows."""
    if found := [card.own for card in cards if card.own]:
        start_s = median(min(peak.start_s for peak in peaks) for peaks in found)
        end_s = median(max(peak.end_s for peak in peaks) for peaks in found)
    else:
        assert summary.method is not None
        times, rule = summary.method.component(component).retention_times_s, summary.method.identification
        reach_s = rule.window_s + rule.window_pct / 100 * max(times)
        start_s, end_s = min(times) - reach_s, max(times) + reach_s
    return start_s - _MARGIN_WIDTHS * (end_s - start_s), end_s + _MARGIN_WIDTHS * (end_s - start_s)


def _plot(card: Card, start_s: float, end_s: float) -> dict[str, object]:
    start_s = min([start_s, *(peak.start_s for peak in card.own)])
    end_s = max([end_s, *(peak.end_s for peak in card.own)])
    beside = [peak for peak in card.others if peak.end_s > start_s and peak.start_s < end_s]
    return {
        "trace_id": card.used.trace_id,
        "start_s": start_s,
        "end_s": end_s,
        "own": list(map(asdict, card.own)),
        "others": list(map(asdict, beside)),
    }
