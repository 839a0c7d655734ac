// The amounts that the method would give for the run that is shown, and what became of its times in an update.

import { element, figure, minutes } from "../../common/dom.js";
import { table } from "./fields.js";

const MOST_DOUBTS = 3;

function curveCells(curve) {
  if (!curve) return ["", "", ""];
  const { levels, r_squared, worst_residual_pct } = curve;
  const worst = worst_residual_pct == null ? "" : `${Math.abs(worst_residual_pct).toFixed(1)} %`;
  return [String(levels), r_squared?.toFixed(4) ?? "", worst];
}

const inBrackets = (status, reported) => (status === reported ? "" : ` (${status})`);

export function amountsPreview({ results, doubts }) {
  const hasCurves = results.some(({ curve }) => curve);
  const row = ({ component, retention_time_s, area, reported, unit, status, curve }) => [
    component,
    retention_time_s == null ? "" : minutes(retention_time_s),
    figure(area),
    [element("b", {}, reported), status === "ok" ? ` ${unit}` : inBrackets(status.replaceAll("_", " "), reported)],
    ...(hasCurves ? curveCells(curve) : []),
  ];
  const headings = ["Preview, not saved", "Time (min)", "Area", "Amount"];
  const foundFirst = results.toSorted((a, b) => (a.area == null) - (b.area == null));
  const more = doubts.length - MOST_DOUBTS;
  return [
    ...doubts.slice(0, MOST_DOUBTS).map((doubt) => element("p", { class: "doubt", title: doubt }, `! ${doubt}`)),
    more > 0 && element("p", { class: "doubt" }, `! And ${more} more.`),
    results.length > 0 &&
      table([...headings, ...(hasCurves ? ["Levels", "R²", "Worst point"] : [])], foundFirst.map(row)),
  ];
}

/** Sentences, for the times that were measured and for those that could only be estimated. */
export function retimingNotes({ times, notes }) {
  const isMeasured = ({ origin }) => /^(found|named)/.test(origin);
  const [measured, others] = [times.filter(isMeasured), times.filter((time) => !isMeasured(time))];
  const doubtful = others.filter(({ origin }) => !origin.startsWith("moved"));
  const moved = others.length - doubtful.length;
  return [
    `✓ ${measured.length} of ${times.length} times are taken from this run. Check the names in the chromatogram.`,
    moved > 0 && `${moved} that have no peak in it are moved with their neighbours.`,
    ...doubtful.map(({ name, origin }) => `! ${name}: ${origin}.`),
    ...notes.map((note) => `! ${note}`),
  ].filter(Boolean);
}
