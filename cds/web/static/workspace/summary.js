// The summary of a sequence: the trend of a column, and the way from a number to its peak.

import { extent, padded } from "../charts/scales.js";
import { smallPlot } from "../charts/small_plot.js";
import { $, $$, pageData } from "../common/dom.js";
import { offerSigning } from "./signing.js";

const FIRST_COMPONENT = 3; // after sample, type and status
const heads = $$("#summary th[data-component]");
const rows = $$("#summary tbody tr");
const choice = $("#trend-choice")?.elements;

function openPeak(row, head) {
  const link = $("th a", row);
  if (link) location.assign(`${link.href}?${new URLSearchParams({ component: head.dataset.component })}`);
}

function drawTrend() {
  const column = Number(choice.component.value);
  const unitOf = ({ cell }) => cell.dataset.unit ?? heads[column].dataset.unit;
  const chosen = rows
    .map((row, index) => ({ row, number: index + 1, cell: row.cells[FIRST_COMPONENT + column] }))
    .filter(({ row, cell }) => cell.dataset.value && ["", row.dataset.type].includes(choice.type.value))
    .map((point) => ({ ...point, value: Number(point.cell.dataset.value), held: point.row.matches(".failed") }));
  const points = [...Map.groupBy(chosen, unitOf).values()].sort((a, b) => b.length - a.length)[0] ?? [];
  const valid = points.filter(({ held }) => !held);
  const mean = valid.reduce((sum, { value }) => sum + value, 0) / valid.length;
  const x = [0.5, rows.length + 0.5];
  const y = padded(extent(points.map(({ value }) => value)));
  smallPlot($("#trend"), { x, y, xLabel: "Row", yLabel: points[0] && unitOf(points[0]), wholeX: true }, (area) => [
    valid.length > 1 && area.line({ x, y: [mean, mean], style: "guide" }),
    area.line({ x: valid.map(({ number }) => number), y: valid.map(({ value }) => value), style: "curve" }),
    ...points.map(({ row, number, value, held, cell }) =>
      area.marker({
        x: number,
        y: value,
        style: held ? "cross" : "",
        title: `${$("th a", row).textContent}: ${cell.firstChild.data}`,
        onclick: () => openPeak(row, heads[column]),
      }),
    ),
  ]);
  heads.forEach((head, index) => head.classList.toggle("chosen", index === column));
}

$("#summary").style.setProperty("--columns", pageData().map((digits) => `calc(${digits}ch + 20px)`).join(" "));
$("#summary").addEventListener("click", ({ target }) => {
  const cell = target.closest("td, th");
  const head = heads[cell?.cellIndex - FIRST_COMPONENT];
  if (head && cell === head) {
    choice.component.value = heads.indexOf(head);
    drawTrend();
  } else if (head && cell.closest("tbody") && getSelection().isCollapsed) openPeak(cell.parentElement, head);
});

if (choice) {
  const samples = rows.filter((row) => row.dataset.type === "sample");
  if (samples.length > 2) choice.type.value = "sample";
  $("#trend-choice").addEventListener("change", drawTrend);
  new ResizeObserver(drawTrend).observe($("#trend"));
}
offerSigning(rows);
