// The slider, the plots and the table of targets.
"use strict";

const LAST_STEP = RUN.times.length - 1;
const ROWS_A_PAGE = 25;
// Open at the middle inspection, where there is a past, a plan and a picture to see.
const INSPECTED_STEPS = TARGETS.flatMap((target) => target.step ?? []).sort((a, b) => a - b);
const OPENING_STEP = INSPECTED_STEPS[INSPECTED_STEPS.length >> 1] ?? 0;
const flightView = new FlightView($("view"), OPENING_STEP, chooseTarget);
const gallery = PICTURES.length ? new Gallery(choose) : null;
const state = { chosen: null, covered: [], page: 0, playing: null, drawPending: false };

function addChart({ title, x, y, limit, shape, axis }) {
  const element = $("charts").appendChild(document.createElement("div"));
  const rule = { type: "line", xref: "paper", x0: 0, x1: 1, line: { color: colour("quiet"), width: 1, dash: "dash" } };
  const cursor = { type: "line", yref: "paper", y0: 0, y1: 1, x0: x[0], x1: x[0], line: { color: colour("executed"), width: 1.5 } };
  const trace = {
    x,
    y,
    name: title,
    mode: axis || x.length === 1 ? "lines+markers" : "lines",
    line: { color: colour("camera"), width: 1.5, shape },
    hovertemplate: "%{y:.4~g}<extra></extra>",
  };
  const remark = axis ? `by ${axis}` : limit ? ` dashed: ${limit[1]}` : "";
  const layout = {
    title: { text: `<b>${title}</b> ${remark}`, x: 0, xanchor: "left", font: { size: 12, color: colour("ink") } },
    font: { family: "system-ui, sans-serif", size: 11, color: colour("quiet") },
    margin: { l: 42, r: 10, t: 28, b: 24 },
    hovermode: "x",
    xaxis: axis ? { dtick: Math.ceil(x.length / 10) } : { ticksuffix: " s", zeroline: false, range: [RUN.times[0], RUN.times[LAST_STEP] || 1] },
    yaxis: { rangemode: "tozero", nticks: 5, ticksuffix: " ", zerolinecolor: colour("rule") },
    shapes: [
      { ...cursor, visible: !axis },
      ...(limit ? [{ ...rule, y0: limit[0], y1: limit[0] }] : []),
    ],
  };
  Plotly.newPlot(element, [trace], layout, { displayModeBar: false, responsive: true });
  if (axis) return [];
  element.on("plotly_click", ({ points }) => goTo(RUN.times.findIndex((time) => time >= points[0].x)));
  return [element];
}

// However fast the slider moves, only its latest place is drawn.
function goTo(step) {
  $("step").value = step;
  if (state.drawPending) return;
  state.drawPending = true;
  requestAnimationFrame(() => {
    state.drawPending = false;
    draw($("step").valueAsNumber);
  });
}

function draw(step) {
  const time = RUN.times[step];
  const inspected = TARGETS.filter((target) => statusAt(target, step) === "inspected").length;
  flightView.draw(step, { ...state, colouring: $("colouring").value, seeThrough: $("see-through").checked });
  for (const chart of timeCharts) Plotly.relayout(chart, { "shapes[0].x0": time, "shapes[0].x1": time });
  $("now").value = `step ${step} of ${LAST_STEP} · ${time.toFixed(1)} s · ${inspected} inspected`;
}

function chooseTarget(target) {
  choose(PICTURE_AT.get(target.step) ?? null, target);
}

function choose(picture, target) {
  Object.assign(state, { chosen: target, covered: picture ? footprint(picture) : [] });
  gallery?.show(picture, target);
  goTo(picture?.step ?? target?.step ?? $("step").valueAsNumber);
  $("flight").scrollIntoView({ behavior: "smooth", block: "nearest" });
}

function showScale() {
  const classes = (RUN.view.colourings[$("colouring").value]?.legend ?? []).filter(([, , share]) => share > 0);
  $("scale").replaceChildren(...classes.map(([label, shade, share]) => {
    const item = element("li", { textContent: `${label}: ${(100 * share).toFixed(1)} %` });
    item.prepend(element("i", { style: `background: ${shade}` }));
    return item;
  }));
  goTo($("step").valueAsNumber);
}

function togglePlay() {
  state.playing = state.playing ? clearInterval(state.playing) : setInterval(playOn, 200);
  $("play").textContent = state.playing ? "Pause" : "Play";
  if (state.playing && $("step").valueAsNumber === LAST_STEP) goTo(0);
}

function playOn() {
  goTo($("step").valueAsNumber + Math.ceil(LAST_STEP / 300));
  if ($("step").valueAsNumber === LAST_STEP) togglePlay();
}

function showPage(page) {
  const [status, facet] = [$("status").value, $("find").value.trim()];
  const found = TARGETS.filter((target) => (!status || target.status === status) && String(target.facet).startsWith(facet));
  const first = page * ROWS_A_PAGE;
  const shown = found.slice(first, first + ROWS_A_PAGE);
  state.page = page;
  $("page").textContent = found.length ? `${first + 1}–${first + shown.length} of ${found.length}` : "none";
  $("previous").disabled = page === 0;
  $("next").disabled = first + shown.length >= found.length;
  document.querySelector("#targets tbody").replaceChildren(...shown.map(targetRow));
}

function targetRow(target) {
  const row = document.createElement("tr");
  for (const text of [target.facet, Number(target.reward.toPrecision(6)), target.status, target.step ?? "", ...target.picture, target.reason]) {
    row.insertCell().textContent = text;
  }
  row.cells[2].prepend(element("i", { className: target.status }));
  row.tabIndex = 0;
  row.title = gallery ? "Show its picture" : "Show in the 3D view";
  row.onclick = () => chooseTarget(target);
  row.onkeydown = (event) => event.key === "Enter" && row.click();
  return row;
}

const timeCharts = RUN.charts.flatMap(addChart);
$("step").oninput = $("see-through").onchange = () => goTo($("step").valueAsNumber);
$("status").onchange = $("find").oninput = () => showPage(0);
$("previous").onclick = () => showPage(state.page - 1);
$("next").onclick = () => showPage(state.page + 1);
$("colouring").onchange = showScale;
$("play").onclick = togglePlay;
gallery?.show(PICTURE_AT.get(OPENING_STEP) ?? PICTURES[0], null);
showPage(0);
goTo(OPENING_STEP);
