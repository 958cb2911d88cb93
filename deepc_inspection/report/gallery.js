// The pictures: a sheet of thumbnails, the chosen one with its targets marked, and its footprint.
"use strict";

const FILES = JSON.parse(document.getElementById("files").textContent);
const PICTURES = RUN.gallery.pictures;
const PICTURE_AT = new Map(PICTURES.map((picture) => [picture.step, picture]));
const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

class Gallery {
  static PER_SHEET = 24; // only these are in the document, however many pictures there are

  // `onChoose` gets a picture and a target, of which either may be null.
  constructor(onChoose) {
    this.onChoose = onChoose;
    $("frame").style.aspectRatio = RUN.gallery.aspect;
    $("frame").onclick = () => onChoose(this.picture, this.target);
    $("earlier").onclick = () => this.showSheet(this.sheet - 1);
    $("later").onclick = () => this.showSheet(this.sheet + 1);
  }

  show(picture, target) {
    Object.assign(this, { picture, target });
    const [file, thumbnail] = FILES[picture?.step] ?? [];
    const image = $("frame").querySelector("img");
    image.onerror = () => thumbnail && image.src !== thumbnail && (image.src = thumbnail);
    if (file) image.src = file;
    image.style.visibility = file ? "visible" : "hidden";
    const name = picture && `Step ${picture.step}${picture.name ? `, ${picture.name}` : ""}${file ? "" : " (no file)"}`;
    $("caption").textContent = [target && `Facet ${target.facet}`, name ?? "no picture"].filter(Boolean).join(": ");
    $("spots").replaceChildren(...Object.entries(picture?.spots ?? {}).map(([index, [across, down]]) => {
      const spot = element("b", { title: `facet ${TARGETS[index].facet}`, className: TARGETS[index] === target ? "chosen" : "" });
      Object.assign(spot.style, { left: `${100 * across}%`, top: `${100 * down}%` });
      spot.onclick = (event) => (event.stopPropagation(), this.onChoose(picture, TARGETS[index]));
      return spot;
    }));
    const others = target ? PICTURES.filter((other) => target.index in other.spots) : [];
    $("others").replaceChildren(...(others.length > 1 ? others : []).map((other) => this.button(other, target)));
    this.showSheet(picture ? Math.floor(PICTURES.indexOf(picture) / Gallery.PER_SHEET) : this.sheet ?? 0);
  }

  showSheet(sheet) {
    const first = sheet * Gallery.PER_SHEET;
    const shown = PICTURES.slice(first, first + Gallery.PER_SHEET);
    this.sheet = sheet;
    $("sheet").textContent = `${first + 1}–${first + shown.length} of ${PICTURES.length}`;
    $("earlier").disabled = sheet === 0;
    $("later").disabled = first + shown.length >= PICTURES.length;
    $("thumbnails").replaceChildren(...shown.map((picture) => {
      const button = this.button(picture, null);
      if (FILES[picture.step]?.[1]) button.prepend(element("img", { src: FILES[picture.step][1], alt: "" }));
      return button;
    }));
  }

  button(picture, target) {
    const button = element("button", { textContent: `step ${picture.step}`, onclick: () => this.onChoose(picture, target) });
    button.setAttribute("aria-pressed", picture === this.picture);
    return button;
  }
}

// Triangles on the structure, between neighbouring rays of a picture that meet it at like depths.
function footprint({ eye, corners: [first, right, lower], depths }) {
  const [columns, rows] = RUN.gallery.rays;
  const shares = new Uint16Array(Uint8Array.from(atob(depths), (letter) => letter.charCodeAt(0)).buffer);
  const point = (ray) => {
    const [across, down] = [(ray % columns) / (columns - 1), Math.floor(ray / columns) / (rows - 1)];
    const way = first.map((start, axis) => start + across * (right[axis] - start) + down * (lower[axis] - start));
    return eye.map((start, axis) => start + (0.97 * shares[ray] * way[axis]) / 1000); // just short of the surface
  };
  const cells = [...shares.keys()].filter((ray) => ray % columns < columns - 1 && ray < columns * (rows - 1));
  return cells
    .flatMap((ray) => [[ray, ray + 1, ray + columns], [ray + 1, ray + columns + 1, ray + columns]])
    .filter((rays) => Math.max(...rays.map((ray) => shares[ray])) < 1.35 * Math.min(...rays.map((ray) => shares[ray])))
    .map((rays) => rays.map(point));
}
