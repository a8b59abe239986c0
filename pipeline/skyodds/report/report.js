// Paints the report's map and reads it out under the pointer. Every text and colour comes ready from viewer.py.
"use strict";

const DEGREE = Math.PI / 180;
const HALF_WIDTH = 2 * Math.SQRT2; // of Hammer's projection, in radians
const HALF_HEIGHT = Math.SQRT2;
const COLUMNS = 1000;

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (char) => char.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

function vectorOf(lon, lat) {
  const across = Math.cos(lat * DEGREE);
  return [across * Math.cos(lon * DEGREE), across * Math.sin(lon * DEGREE), Math.sin(lat * DEGREE)];
}

// Longitude and latitude in `frame` of an ICRS vector.
function anglesIn(frame, vector) {
  const [x, y, z] = [0, 1, 2].map((axis) => vector.reduce((sum, part, i) => sum + part * frame.rotation[i][axis], 0));
  return [(Math.atan2(y, x) / DEGREE + 360) % 360, Math.atan2(z, Math.hypot(x, y)) / DEGREE];
}

function project(frame, vector) {
  const [lon, lat] = anglesIn(frame, vector);
  const half = ((((lon - frame.middle + 540) % 360) - 180) * DEGREE) / 2;
  const scale = Math.SQRT2 / Math.sqrt(1 + Math.cos(lat * DEGREE) * Math.cos(half));
  return [-2 * scale * Math.cos(lat * DEGREE) * Math.sin(half), scale * Math.sin(lat * DEGREE)];
}

// The ICRS vector at a point of the map, or null off the sky.
function unproject(frame, x, y) {
  const squared = 1 - (x * x) / 16 - (y * y) / 4;
  if (squared < 0.5) return null;
  const z = Math.sqrt(squared);
  const east = 2 * Math.atan2(-z * x, 4 * squared - 2);
  const [lon, up] = [frame.middle * DEGREE + east, z * y];
  const across = Math.sqrt(Math.max(0, 1 - up * up));
  const [ahead, aside] = [across * Math.cos(lon), across * Math.sin(lon)];
  const along = (row) => row[0] * ahead + row[1] * aside + row[2] * up;
  return [along(frame.rotation[0]), along(frame.rotation[1]), along(frame.rotation[2])];
}

// HEALPix in RING order (Górski et al. 2005, ApJ 622, 759).
function pixelOf(nside, vector) {
  const z = vector[2];
  const quarters = ((2 * Math.atan2(vector[1], vector[0])) / Math.PI + 4) % 4;
  if (Math.abs(z) <= 2 / 3) {
    const rising = Math.floor(nside * (0.5 + quarters - 0.75 * z));
    const falling = Math.floor(nside * (0.5 + quarters + 0.75 * z));
    const ring = nside + rising - falling; // from 0 at z = 2/3
    const place = Math.floor((rising + falling - nside + (ring % 2) + 1) / 2) % (4 * nside);
    return 2 * nside * (nside - 1) + 4 * nside * ring + place;
  }
  const fromPole = nside * Math.sqrt(3 * Math.max(0, 1 - Math.abs(z)));
  const ring = Math.floor((quarters % 1) * fromPole) + Math.floor((1 - (quarters % 1)) * fromPole) + 1;
  const place = Math.floor(quarters * ring) % (4 * ring);
  return z > 0 ? 2 * ring * (ring - 1) + place : 12 * nside * nside - 2 * ring * (ring + 1) + place;
}

// The pixel under each dot of the canvas; -1 off the sky.
function pixelsOnCanvas(frame, nside) {
  const rows = COLUMNS / 2;
  const pixels = new Int32Array(COLUMNS * rows);
  for (let dot = 0; dot < pixels.length; dot++) {
    const x = HALF_WIDTH * ((2 * (dot % COLUMNS) + 1) / COLUMNS - 1);
    const y = HALF_HEIGHT * (1 - (2 * Math.floor(dot / COLUMNS) + 1) / rows);
    const vector = unproject(frame, x, y);
    pixels[dot] = vector ? pixelOf(nside, vector) : -1;
  }
  return pixels;
}

function paint(canvas, pixels, layer) {
  const image = new ImageData(COLUMNS, COLUMNS / 2);
  const colours = layer.shades.map((shade) => layer.palette[shade]);
  const data = image.data;
  for (let dot = 0; dot < pixels.length; dot++) {
    if (pixels[dot] < 0) continue;
    const colour = colours[layer.code(pixels[dot])];
    for (let channel = 0; channel < 3; channel++) data[4 * dot + channel] = colour[channel];
    data[4 * dot + 3] = 255;
  }
  canvas.width = image.width;
  canvas.height = image.height;
  canvas.getContext("2d").putImageData(image, 0, 0);
}

function node(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function positionLines(map, vector, pixel) {
  const lines = Object.values(map.frames).map((frame) => {
    const [lon, lat] = anglesIn(frame, vector);
    return `${frame.symbols[0]} ${lon.toFixed(1)}°, ${frame.symbols[1]} ${lat < 0 ? "−" : "+"}${Math.abs(lat).toFixed(1)}°`;
  });
  return [...lines, map.isCoarse ? "The highest pixel of this cell:" : `Pixel ${pixel}:`];
}

// One row per quantity, and one column per method.
function fillValues(table, methods, order, pixel, chosen) {
  const rows = new Map();
  methods.forEach((method, column) => {
    for (const layer of method.layers) {
      layer.texts[layer.code(pixel)].forEach((text, i) => {
        if (!rows.has(layer.rows[i])) rows.set(layer.rows[i], methods.map(() => ""));
        rows.get(layer.rows[i])[column] = text;
      });
    }
  });
  const row = (tag, label, cells) => {
    const line = node("tr", "");
    line.append(node("th", label), ...cells.map((text, i) => node(tag, text, methods[i] === chosen ? "chosen" : "")));
    return line;
  };
  if (methods[0].isMethod) table.tHead.replaceChildren(row("th", "", methods.map((method) => method.name)));
  const ordered = order.filter((label) => rows.has(label));
  table.tBodies[0].replaceChildren(...ordered.map((label) => row("td", label, rows.get(label))));
}

async function loadMap(viewer) {
  const map = await (await unpack(viewer.dataset.description)).json();
  const bytes = new Uint8Array(await (await unpack(viewer.dataset.codes)).arrayBuffer());
  map.methods.flatMap((method) => method.layers).forEach((layer, i) => {
    const low = i * 12 * map.nside ** 2;
    const high = low + bytes.length / 2;
    layer.code = (pixel) => bytes[low + pixel] + 256 * bytes[high + pixel];
  });
  return map;
}

async function start() {
  const viewer = document.getElementById("viewer");
  const map = await loadMap(viewer);
  const find = (selector) => viewer.querySelector(selector);
  const [sky, canvas, pointer] = [".sky", "canvas", "#pointer"].map(find);
  const menus = { method: find("#method"), quantity: find("#quantity"), frame: find("#frame") };
  const method = () => map.methods.find(({ name }) => name === menus.method.value);
  const frame = () => map.frames[menus.frame.value];
  let pointed = vectorOf(...(method().start ?? [180, 0]));

  function point(vector) {
    if (!vector) return;
    pointed = vector;
    const [x, y] = project(frame(), vector);
    pointer.setAttribute("cx", x / DEGREE);
    pointer.setAttribute("cy", -y / DEGREE);
    const pixel = pixelOf(map.nside, vector);
    find("#position").replaceChildren(...positionLines(map, vector, pixel).map((line) => node("span", line)));
    for (const [table, isMethod] of [[find("#values"), true], [find("#excess"), false]]) {
      if (table) fillValues(table, map.methods.filter((one) => one.isMethod === isMethod), map.rows, pixel, method());
    }
  }

  function show() {
    const layers = method().layers;
    const layer = layers.find(({ quantity }) => quantity === menus.quantity.value) ?? layers[0];
    menus.quantity.replaceChildren(...layers.map((one) => new Option(one.rows.at(-1), one.quantity, false, one === layer)));
    paint(canvas, (frame().pixels ??= pixelsOnCanvas(frame(), map.nside)), layer);
    for (const [key, value] of Object.entries({ frame: menus.frame.value, method: method().name, column: layer.column })) {
      for (const part of viewer.querySelectorAll(`[data-${key}]`)) part.toggleAttribute("hidden", part.dataset[key] !== value);
    }
    point(pointed);
  }

  function follow(event) {
    const box = sky.getBoundingClientRect();
    const x = HALF_WIDTH * ((2 * (event.clientX - box.left)) / box.width - 1);
    const y = HALF_HEIGHT * (1 - (2 * (event.clientY - box.top)) / box.height);
    point(unproject(frame(), x, y));
  }

  function step(event) {
    const move = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
    if (!move) return;
    event.preventDefault();
    const [x, y] = project(frame(), pointed);
    const size = (event.shiftKey ? 10 : 1) * DEGREE;
    point(unproject(frame(), x + size * move[0], y + size * move[1]));
  }

  sky.addEventListener("pointerdown", follow);
  sky.addEventListener("pointermove", follow);
  sky.addEventListener("keydown", step);
  for (const menu of Object.values(menus)) menu.addEventListener("change", show);
  for (const link of document.querySelectorAll("[data-spot-of]")) {
    link.addEventListener("click", () => {
      menus.method.value = link.dataset.spotOf;
      pointed = vectorOf(Number(link.dataset.ra), Number(link.dataset.dec));
      show();
    });
  }
  show();
  for (const part of [canvas, pointer, find(".controls"), find(".readout")]) part.removeAttribute("hidden");
  find("img").hidden = true;
  viewer.style.setProperty("--readout-width", `${Math.max(15, 5.6 + 4.2 * map.methods.filter((one) => one.isMethod).length)}rem`);
  viewer.classList.add("live");
}

start();
