// The 3D view. Reads RUN, which report/page.py and report/view.py fill.
"use strict";

const $ = (id) => document.getElementById(id);
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const TARGETS = RUN.targets.map(([facet, reward, status, step, reason, picture], index) => (
  { index, facet, reward, status, step, reason, picture, mark: RUN.view.marks[index] }
));
const statusAt = (target, step) => (target.status === "inspected" && target.step > step ? "pending" : target.status);

class FlightView {
  static STATUSES = ["inspected", "pending", "unreachable"];
  static MOST_MARKERS = 300; // Plotly's markers are slow; beyond this the coloured facets are enough

  // `onClick` gets the target nearest to a click on the structure.
  constructor(element, openingStep, onClick) {
    const { structure, obstacles, noFly, ground, infill, wires, floor, unmapped } = RUN.view;
    this.element = element;
    this.onClick = onClick;
    this.structure = { ...meshTrace("structure", structure), hoverinfo: "none" };
    this.colours = {};
    this.fixed = [
      ...(obstacles ? [meshTrace("obstacle", obstacles)] : []),
      ...(unmapped ? [{ ...meshTrace("unmapped", unmapped), opacity: 0.3 }] : []),
      ...(noFly ? [{ ...meshTrace("no-fly", noFly), opacity: 0.25 }] : []),
      ...(ground ? [meshTrace("ground", ground)] : []),
      ...(infill ? [{ ...meshTrace("infill", infill), opacity: 0.6 }] : []),
      lineTrace("wire", wires.flatMap((ends) => [...ends, [null, null, null]]), 3),
      lineTrace("floor", floor, 2),
    ];
    this.layout = { margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false, uirevision: "kept", scene: sceneLayout(openingStep) };
  }

  draw(step, { colouring, seeThrough, chosen, covered }) {
    const { path, pathTimes, positions, corners, plans, sensed } = RUN.view;
    const eye = positions[step];
    const [a, b, c, d] = corners[step];
    const flown = path.filter((_, index) => pathTimes[index] < RUN.times[step]);
    const toFly = path.filter((_, index) => pathTimes[index] >= RUN.times[step + plans[step].length]);
    const traces = [
      { ...this.structure, ...(colouring && { facecolor: this.facetColours(colouring) }), opacity: seeThrough ? 0.3 : 1 },
      ...this.fixed,
      markerTrace("sensed", sensed.filter(([, , , found, gone]) => found <= step && step < gone), 2),
      { ...marksTrace("footprint", covered), opacity: 0.55 },
      ...FlightView.STATUSES.flatMap((status) => this.targetTraces(status, step, colouring)),
      lineTrace("to-fly", toFly, 3),
      lineTrace("executed", [...flown, eye], 6),
      { ...lineTrace("predicted", [eye, ...plans[step]], 6), mode: "lines+markers", marker: { size: 3 } },
      lineTrace("camera", [a, b, c, d, a, eye, b, c, eye, d], 3),
      { ...marksTrace("camera", [[eye, a, b], [eye, b, c], [eye, c, d], [eye, d, a]]), opacity: 0.12 },
      { ...markerTrace("ink", [eye], 6), name: "vehicle" },
      { ...lineTrace("ink", chosen ? [...chosen.mark, chosen.mark[0]] : [], 8), name: "chosen" },
    ];
    const first = !this.element.data;
    Plotly.react(this.element, traces, this.layout, {
      responsive: true,
      displaylogo: false,
      modeBarButtons: [["tableRotation", "pan3d", "resetCameraDefault3d", "toImage"]],
    });
    // Plotly keeps the camera only when a drag ends, and a playing flight redraws before that.
    if (!first) return;
    this.element.on("plotly_relayouting", (moved) => Object.assign(this.layout.scene.camera, moved["scene.camera"]));
    // Plotly reports a click for as long as a button is down, and so also for a drag.
    this.element.on("plotly_hover", ({ points }) => (this.under = points[0]));
    this.element.on("plotly_unhover", () => (this.under = null));
    this.element.addEventListener("pointerdown", (event) => (this.pressed = event), true);
    this.element.addEventListener("pointerup", (event) => {
      const dragged = !this.pressed || Math.hypot(event.x - this.pressed.x, event.y - this.pressed.y) > 4;
      if (this.under && !dragged) this.onClick(nearestTarget(this.under));
    }, true);
  }

  facetColours(title) {
    const { classes, legend } = RUN.view.colourings[title];
    return (this.colours[title] ??= RUN.view.colourPoints.map((point) => legend[classes[point]]?.[1] ?? colour("structure")));
  }

  targetTraces(status, step, hidden) {
    const targets = hidden ? [] : TARGETS.filter((target) => statusAt(target, step) === status);
    const marked = TARGETS.length > FlightView.MOST_MARKERS ? [] : targets;
    return [
      { ...marksTrace(status, targets.map((target) => target.mark)), hoverinfo: "none" },
      {
        ...markerTrace(status, marked.map(centre), 4),
        hoverinfo: "text",
        text: marked.map((target) => `facet ${target.facet}, reward ${target.reward}`),
      },
    ];
  }
}

const centre = ({ mark }) => [0, 1, 2].map((axis) => (mark[0][axis] + mark[1][axis] + mark[2][axis]) / 3);

function nearestTarget({ x, y, z }) {
  const away = (target) => Math.hypot(...centre(target).map((value, axis) => value - [x, y, z][axis]));
  return TARGETS.reduce((best, target) => (away(target) < away(best) ? target : best));
}

function pointsTrace(type, name, points) {
  const [x, y, z] = [0, 1, 2].map((axis) => points.map((point) => point[axis]));
  return { type, name, x, y, z, hoverinfo: "skip", visible: points.length > 0 };
}

function lineTrace(name, points, width) {
  return { ...pointsTrace("scatter3d", name, points), mode: "lines", line: { color: colour(name), width } };
}

function markerTrace(name, points, size) {
  return { ...pointsTrace("scatter3d", name, points), mode: "markers", marker: { color: colour(name), size } };
}

function meshTrace(name, { vertices, faces }) {
  const [i, j, k] = [0, 1, 2].map((corner) => faces.map((face) => face[corner]));
  return {
    ...pointsTrace("mesh3d", name, vertices),
    ...{ i, j, k },
    color: colour(name),
    flatshading: true,
    lighting: { ambient: 0.68, diffuse: 0.4, specular: 0, facenormalsepsilon: 0 },
    lightposition: { x: 40000, y: 60000, z: 0 },
  };
}

// Loose triangles in one flat colour.
function marksTrace(name, marks) {
  const faces = marks.map((_, index) => [3 * index, 3 * index + 1, 3 * index + 2]);
  return { ...meshTrace(name, { vertices: marks.flat(), faces }), lighting: { ambient: 1, diffuse: 0, specular: 0 } };
}

// Fixed, equal axes round everything that any step draws, so that scrubbing does not move the scene.
// It is seen from the side that the vehicle is on at `step`.
function sceneLayout(step) {
  const { structure, positions, corners, plans, origin } = RUN.view;
  const solid = [...structure.vertices, ...positions, ...plans.flat()];
  const ground = solid.reduce((lowest, point) => Math.min(lowest, point[2]), Infinity);
  const points = [...solid, ...corners.flat().filter((corner) => corner[2] > ground)];
  const ranges = [0, 1, 2].map((axis) => points.reduce(
    ([low, high], point) => [Math.min(low, point[axis] - 0.5), Math.max(high, point[axis] + 0.5)],
    [Infinity, -Infinity],
  ));
  const diagonal = Math.hypot(...ranges.map(([low, high]) => high - low));
  const [east, north] = [0, 1].map((axis) => positions[step][axis] - (ranges[axis][0] + ranges[axis][1]) / 2);
  const bearing = Math.atan2(north, east) + 0.5;
  const scene = {
    aspectmode: "manual",
    aspectratio: {},
    dragmode: "turntable",
    camera: { eye: { x: 1.85 * Math.cos(bearing), y: 1.85 * Math.sin(bearing), z: 0.75 }, center: { x: 0, y: 0, z: -0.14 } },
  };
  ["x", "y", "z"].forEach((name, axis) => {
    const shift = origin[axis] ? ` ${origin[axis] > 0 ? "−" : "+"} ${Math.abs(origin[axis])}` : "";
    scene.aspectratio[name] = (1.9 * (ranges[axis][1] - ranges[axis][0])) / diagonal;
    scene[`${name}axis`] = {
      title: { text: `${name}${shift} (m)` },
      range: ranges[axis],
      color: colour("quiet"),
      gridcolor: colour("rule"),
      zeroline: false,
      showspikes: false,
    };
  });
  return scene;
}
