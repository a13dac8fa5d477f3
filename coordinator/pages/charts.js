// Charts, drawn by Chart.js. A view places a canvas whose `plot` gives the chart's configuration, and
// `paintCharts` brings the canvases on the page up to date. A colour is the name of a variable in style.css.

import {chosenSpan} from "./api.js";
import {h} from "./dom.js";
import {empty} from "./parts.js";
import {clock, percent, rate} from "./units.js";

const DAY_S = 86400;
const TICK_STEPS_S = [15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200, ...[1, 2, 7, 14, 28].map(d => d * DAY_S)];
const TICK_WIDTH_PX = 90;

const shade = name => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

export function paintCharts(root) {
  for (const chart of Object.values(Chart.instances))
    if (!chart.canvas.isConnected) chart.destroy();
  Chart.defaults.font.family = getComputedStyle(root).fontFamily;
  for (const canvas of root.querySelectorAll("canvas")) {
    const {data, options} = canvas.plot(), chart = Chart.getChart(canvas);
    if (!chart) {
      new Chart(canvas, {type: "line", data, options});
      continue;
    }
    for (const dataset of data.datasets) // a series hidden by a click on the legend stays hidden
      dataset.hidden = chart.data.datasets.some((old, index) => old.label === dataset.label && !chart.isDatasetVisible(index));
    Object.assign(chart, {data, options}).update();
  }
}

function frame(description, plot) {
  return h("div.chart", Object.assign(h("canvas", {role: "img", "aria-label": description}), {plot}));
}

function axis(title, ticks, more = {}) {
  return {
    type: "linear",
    title: {display: Boolean(title), text: title, color: shade("faint")},
    grid: {color: shade("line"), drawBorder: false, drawTicks: false},
    ticks: {color: shade("faint"), padding: 6, maxRotation: 0, maxTicksLimit: 6, ...ticks},
    ...more,
  };
}

function options(scales, tooltip, more = {}) {
  const labels = {color: shade("faint"), usePointStyle: true, boxWidth: 6, boxHeight: 6, padding: 12, sort: (a, b) => a.datasetIndex - b.datasetIndex};
  return {
    animation: false,
    maintainAspectRatio: false,
    interaction: {mode: "nearest", axis: "x", intersect: false},
    plugins: {legend: {align: "end", labels}, tooltip: {callbacks: tooltip}},
    scales,
    ...more,
  };
}

function line({label, colour, dashed, area, stack}, data, place = 0) {
  const lone = ({dataIndex: at}) => [at - 1, at + 1].every(index => !Number.isFinite(data[index]?.y));
  return {
    type: "line", label, data,
    stack: stack ?? label,
    order: area ? 1 : 0,
    borderColor: shade(colour),
    backgroundColor: shade(colour) + (stack ? "88" : area ? "26" : ""),
    borderWidth: stack ? 1 : dashed ? 1.5 : 2,
    borderDash: dashed ? [5, 4] : [],
    pointBackgroundColor: shade(colour),
    pointRadius: point => (lone(point) ? 2.5 : 0),
    cubicInterpolationMode: stack ? "default" : "monotone",
    fill: area ? (stack && place > 0 ? "-1" : "origin") : false,
  };
}

// Ticks fall on round local times.
function timeAxis(min, max) {
  const zoneS = new Date().getTimezoneOffset() * 60;
  let stepS;
  const afterBuildTicks = scale => {
    stepS = TICK_STEPS_S.find(step => (max - min) / step <= scale.chart.width / TICK_WIDTH_PX) ?? TICK_STEPS_S.at(-1);
    scale.ticks = [];
    for (let value = Math.ceil((min - zoneS) / stepS) * stepS + zoneS; value <= max; value += stepS)
      scale.ticks.push({value});
  };
  const callback = value => clock(value, {date: stepS >= DAY_S, time: stepS < DAY_S, second: stepS < 60});
  return axis("", {callback, maxTicksLimit: 20}, {min, max, afterBuildTicks, grid: {display: false, drawBorder: false}});
}

export const perSecond = amountOf => interval => amountOf(interval) / (interval.to_s - interval.from_s);

// Each series is {label, colour, value(interval), dashed?, area?, stack?}; a null value leaves a gap.
// Those of a stack come first. `goal` draws a line across. With nothing to draw, it shows `whenEmpty`.
export function timeChart({intervals}, {title, format, series, goal, whenEmpty}) {
  const points = series.map(({value}) => intervals.map(interval => ({x: interval.to_s, y: value(interval)})));
  if (!points.flat().some(({y}) => Number.isFinite(y))) return empty(whenEmpty);
  const max = intervals.at(-1).to_s, min = Math.min(max - 60, Math.max(intervals[0].to_s, max - chosenSpan().spanS));
  return frame(`${title} over time`, () => {
    const datasets = series.map((one, index) => line(one, points[index], index));
    if (goal !== undefined)
      datasets.push(line({label: `Goal, ${format(goal)}`, colour: "grey", dashed: true}, [min, max].map(x => ({x, y: goal}))));
    const y = axis(title, {callback: format}, {beginAtZero: true, suggestedMax: 1.1 * goal || undefined, stacked: series.some(one => one.stack)});
    return {
      data: {datasets},
      options: options({x: timeAxis(min, max), y}, {
        title: ([item]) => clock(item.raw.x, {date: true, second: true}),
        label: item => `${item.dataset.label}: ${format(item.raw.y)}`,
      }),
    };
  });
}

// A bar for each term, amber past `limit`, and an upright line for each mark: {label, colour, at, dashed?}.
export function distributionChart(terms, limit, marks) {
  const top = Math.ceil(5 * Math.max(...terms.map(term => term.probability))) / 5;
  const right = 1.08 * Math.max(terms.at(-1).bytes_per_s, ...marks.map(mark => mark.at));
  return frame("Predicted distribution of staging bandwidth", () => {
    const bars = {
      type: "bar", label: "Share of the time", order: 1,
      data: terms.map(term => ({x: term.bytes_per_s, y: term.probability})),
      backgroundColor: terms.map(term => shade(term.bytes_per_s > limit * 1.0001 ? "amber" : "blue")),
      barThickness: terms.length > 24 ? 4 : terms.length > 10 ? 8 : 18,
    };
    const lines = marks.map(mark => line(mark, [0, top].map(y => ({x: mark.at, y}))));
    const x = axis("Rate of the recalls for the edge", {callback: value => (value < 0 ? "" : rate(value)), includeBounds: false},
      {min: -0.04 * right, max: right, offset: false, grid: {display: false, drawBorder: false}});
    const config = options({x, y: axis("Share of the time", {callback: percent}, {min: 0, max: top})}, {
      title: ([item]) => rate(item.raw.x),
      label: item => (item.datasetIndex ? item.dataset.label : `${percent(item.raw.y)} of the time`),
    });
    config.plugins.legend.labels.filter = item => item.datasetIndex > 0;
    return {data: {datasets: [bars, ...lines]}, options: config};
  });
}

// Level bars, one for each name. Each series is {label, colour, values}, and they are stacked.
export function barChart(names, {title, format, series}) {
  return frame(title, () => {
    const datasets = series.map(({label, colour, values}) =>
      ({type: "bar", label, data: values, backgroundColor: shade(colour), maxBarThickness: 26}));
    const x = axis(title, {callback: format, maxTicksLimit: 5}, {stacked: true, beginAtZero: true});
    const y = axis("", {autoSkip: false, maxTicksLimit: names.length},
      {type: "category", stacked: true, offset: true, grid: {display: false, drawBorder: false}});
    const config = options({x, y}, {label: item => `${item.dataset.label}: ${format(item.raw)}`},
      {indexAxis: "y", interaction: {mode: "nearest", axis: "y", intersect: false}});
    config.plugins.legend.display = series.length > 1;
    return {data: {labels: names, datasets}, options: config};
  });
}
