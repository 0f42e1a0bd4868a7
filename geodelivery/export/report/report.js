"use strict";
const HALF_WORLD = 20037508.34;
const byId = (id) => document.getElementById(id);
const map = byId("map");
const view = map.viewBox.baseVal;
const onMap = (x, y) => new DOMPoint(x, y).matrixTransform(map.getScreenCTM().inverse());
const tilesBox = document.querySelector("[data-layer=tiles]");

function shape(tag, attributes) {
  const element = document.createElementNS(map.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function drawTiles() {
  const tiles = [];
  if (tilesBox.checked) {
    const box = map.getBoundingClientRect();
    const [from, to] = [onMap(box.left, box.top), onMap(box.right, box.bottom)];
    const zoom = Math.max(0, Math.min(19, Math.round(Math.log2((2 * HALF_WORLD * box.width) / 256 / (to.x - from.x)))));
    const size = (2 * HALF_WORLD) / 2 ** zoom;
    const [left, top] = [HALF_WORLD + Number(map.dataset.left), HALF_WORLD - Number(map.dataset.top)];
    for (let column = Math.floor((from.x + left) / size); column * size < to.x + left; column++) {
      for (let row = Math.floor((from.y + top) / size); row * size < to.y + top; row++) {
        const href = `https://tile.openstreetmap.org/${zoom}/${column}/${row}.png`;
        tiles.push(shape("image", { href, x: column * size - left, y: row * size - top, width: size, height: size, opacity: 0.6 }));
      }
    }
  }
  byId("tiles").replaceChildren(...tiles);
}

// Marks keep their size. A number or a label that would cover an earlier one waits for a closer view.
const marks = [".site", ".label[data-of=sites]", ".number", ".label:not([data-of=sites])"]
  .flatMap((kind) => [...map.querySelectorAll(kind)])
  .map((element) => {
    const box = element.getBBox();
    const [x, y] = ["--x", "--y"].map((name) => parseFloat(element.style.getPropertyValue(name)));
    return { element, x, y, box, layer: byId(element.dataset.of ?? element.parentNode.id) };
  });

function fitMarks(pixel) {
  const CELL = 7;
  const taken = new Set();
  for (const { element, x, y, box, layer } of marks) {
    const cells = [];
    for (let across = box.x + 2; across < box.x + box.width; across += CELL) {
      for (let down = box.y + 2; down < box.y + box.height; down += CELL) {
        cells.push(`${Math.floor((x / pixel + across) / CELL)} ${Math.floor((y / pixel + down) / CELL)}`);
      }
    }
    const isSite = element.classList.contains("site");
    const hasRoom = isSite || !cells.some((cell) => taken.has(cell));
    const isShown = hasRoom && layer.style.display !== "none";
    element.style.visibility = isShown ? "" : "hidden";
    if (isShown) cells.forEach((cell) => taken.add(cell));
  }
}

function drawScale(metresPerPixel) {
  const most = 110 * metresPerPixel;
  const power = 10 ** Math.floor(Math.log10(most));
  const metres = [5, 2, 1].map((digit) => digit * power).find((length) => length <= most);
  byId("scale").style.width = `${metres / metresPerPixel}px`;
  byId("scale").textContent = metres < 1000 ? `${metres} m` : `${metres / 1000} km`;
}

function fitView() {
  const pixel = 1 / map.getScreenCTM().a;
  map.style.setProperty("--pixel", pixel);
  fitMarks(pixel);
  drawScale(pixel * Number(map.dataset.metres));
  drawTiles();
}
fitView();
addEventListener("resize", fitView);
addEventListener("beforeprint", fitView);

function zoomBy(factor, about = { x: view.x + view.width / 2, y: view.y + view.height / 2 }) {
  view.x = about.x + (view.x - about.x) * factor;
  view.y = about.y + (view.y - about.y) * factor;
  view.width *= factor;
  view.height *= factor;
  fitView();
}

let grabbed = null;
map.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoomBy(event.deltaY > 0 ? 1.25 : 0.8, onMap(event.clientX, event.clientY));
});
map.addEventListener("pointerdown", (event) => (grabbed = onMap(event.clientX, event.clientY)));
addEventListener("pointerup", () => {
  if (grabbed) drawTiles();
  grabbed = null;
});
map.addEventListener("pointermove", (event) => {
  if (!grabbed) return;
  const now = onMap(event.clientX, event.clientY);
  view.x += grabbed.x - now.x;
  view.y += grabbed.y - now.y;
});
for (const button of document.querySelectorAll("[data-zoom]")) {
  button.addEventListener("click", () => zoomBy(Number(button.dataset.zoom)));
}
for (const box of document.querySelectorAll("[data-layer]")) {
  box.addEventListener("change", () => {
    byId(box.dataset.layer).style.display = box.checked ? "" : "none";
    fitView();
  });
}

const slider = byId("time");
const legs = [...map.querySelectorAll("[data-start]")];
const closures = [...map.querySelectorAll("[data-closes], [data-opens]")];
function showClosures(now) {
  for (const area of closures) {
    const { closes = -Infinity, opens = Infinity } = area.dataset;
    area.style.display = closes <= now && now < opens ? "" : "none";
  }
}
showClosures(0);

function showTime() {
  const now = Number(slider.value);
  showClosures(now);
  const moving = legs.filter((leg) => leg.dataset.start <= now && now < leg.dataset.end);
  byId("vehicles").replaceChildren(
    ...moving.map((leg) => {
      const at = leg.getPointAtLength((leg.getTotalLength() * (now - leg.dataset.start)) / (leg.dataset.end - leg.dataset.start));
      return shape("path", { d: `M${at.x} ${at.y}h0` });
    }),
  );
  const changes = slider.dataset.clock.split(" ").map((change) => change.split(/[=:]/).map(Number));
  const [since, hours, minutes] = changes.filter(([seconds]) => seconds <= now).pop();
  const total = hours * 60 + minutes + Math.floor((now - since) / 60);
  byId("clock").textContent = [Math.floor(total / 60), total % 60].map((part) => String(part).padStart(2, "0")).join(":");
}
slider.addEventListener("input", showTime);

let playing = null;
function togglePlay() {
  playing = playing ? clearInterval(playing) : setInterval(() => {
    slider.value = (Number(slider.value) + Math.ceil(slider.max / 600)) % (Number(slider.max) + 1);
    showTime();
  }, 50);
  byId("play").textContent = playing ? "Pause" : "Play";
}
byId("play").addEventListener("click", togglePlay);

let picked = null;
byId("timeline")?.addEventListener("click", (event) => {
  const vehicle = event.target.closest("[data-vehicle]")?.dataset.vehicle;
  picked = vehicle === picked ? null : vehicle;
  for (const element of document.querySelectorAll("[data-vehicle]")) {
    element.classList.toggle("dim", Boolean(picked) && element.dataset.vehicle !== picked);
  }
});
