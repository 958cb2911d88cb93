// The 3D view. Reads RUN, which report/page.py and report/view.py fill.
"use strict";

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const TARGETS = RUN.targets.map(([facet, reward, status, step, reason, picture], index) => (
  { facet, reward, status, step, reason, picture, mark: RUN.view.marks[index] }
));
const statusAt = (target, step) => (target.status === "inspected" && target.step > step ? "pending" : target.status);

class FlightView {
  static STATUSES = ["inspected", "pending", "unreachable"];
  static MOST_MARKERS = 300; // Plotly's markers are slow; beyond this the coloured facets are enough

  constructor(element, openingStep) {
    const { structure, obstacles, noFly, ground, infill, wires, floor, unseen } = RUN.view;
    this.element = element;
    this.structure = meshTrace("structure", structure);
    this.fixed = [
      ...(obstacles ? [meshTrace("obstacle", obstacles)] : []),
      ...(noFly ? [{ ...meshTrace("no-fly", noFly), opacity: 0.25 }] : []),
      ...(ground ? [meshTrace("ground", ground)] : []),
      ...(infill ? [{ ...meshTrace("infill", infill), opacity: 0.6 }] : []),
      lineTrace("wire", wires.flatMap((ends) => [...ends, [null, null, null]]), 3),
      lineTrace("floor", floor, 2),
    ];
    this.unseen = unseen.map((marks, code) => marksTrace(`unseen-${code}`, marks));
    this.layout = { margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false, uirevision: "kept", scene: sceneLayout(openingStep) };
  }

  draw(step, { showUnseen, seeThrough, chosen }) {
    const { path, pathTimes, positions, corners, plans } = RUN.view;
    const eye = positions[step];
    const [a, b, c, d] = corners[step];
    const flown = path.filter((_, index) => pathTimes[index] < RUN.times[step]);
    const toFly = path.filter((_, index) => pathTimes[index] >= RUN.times[step + plans[step].length]);
    const traces = [
      { ...this.structure, opacity: seeThrough ? 0.3 : 1 },
      ...this.fixed,
      ...this.unseen.map((trace) => ({ ...trace, visible: showUnseen && trace.x.length > 0 })),
      ...FlightView.STATUSES.flatMap((status) => this.targetTraces(status, step, showUnseen)),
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
    if (first) this.element.on("plotly_relayouting", (moved) => Object.assign(this.layout.scene.camera, moved["scene.camera"]));
  }

  targetTraces(status, step, hidden) {
    const targets = hidden ? [] : TARGETS.filter((target) => statusAt(target, step) === status);
    const marked = TARGETS.length > FlightView.MOST_MARKERS ? [] : targets;
    const centre = ({ mark }) => [0, 1, 2].map((axis) => (mark[0][axis] + mark[1][axis] + mark[2][axis]) / 3);
    return [
      marksTrace(status, targets.map((target) => target.mark)),
      {
        ...markerTrace(status, marked.map(centre), 4),
        hoverinfo: "text",
        text: marked.map((target) => `facet ${target.facet}, reward ${target.reward}`),
      },
    ];
  }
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
