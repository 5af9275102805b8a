// Turns, zooms and colours the part in the report. It draws into a depth buffer of its own, so it also works where WebGL
// is missing or blocked.
"use strict";

/** @typedef {{ vertices: string, places: string, triangles: string }} Packed */
/** @typedef {{ name: string, colour: number[], surface: Packed }} Symbols */
/** @typedef {{ shape: number[], tops: number[], entries: string }} Table */
/** @typedef {{ flat: boolean, part: Packed, symbols: Symbols[], table: Table | null }} Scene */
/**
 * A vertex has six numbers: its place within the unit sphere and its normal, each times 32767. Once seen it has four: its
 * column, row, nearness and brightness.
 * @typedef {{ vertices: Int16Array, places: Float32Array, triangles: Uint32Array, seen: Float32Array, colour: number[], shown: boolean }} Body
 */
/** @typedef {{ turn: number, tilt: number, zoom: number, flat: boolean }} Camera */
/** @typedef {(x: number, y: number, z: number) => number[]} Paint */

const STEEL = [132, 170, 214];
const RAMP = [[44, 62, 150], [40, 150, 200], [110, 200, 140], [245, 215, 70], [235, 120, 40], [170, 20, 40]];
const CASES = [[31, 119, 180], [255, 127, 14], [44, 160, 44], [214, 39, 40], [148, 103, 189], [140, 86, 75], [227, 119, 194], [188, 189, 34], [23, 190, 207]];
const OTHER_CASES = [190, 196, 204];
// The places in a table's entry of the ratio to the stress limit, and of its case.
const [RATIO, CASE] = [2, 3];
const PALETTE = Array.from({ length: 256 }, (_, level) => {
  const at = (level / 256) * (RAMP.length - 1);
  const [from, to] = RAMP.slice(Math.floor(at));
  return from.map((channel, n) => channel + (at % 1) * (to[n] - channel));
});

/** @param {string} text @returns {ArrayBuffer} */
function decode(text) {
  return Uint8Array.from(atob(text), (character) => character.charCodeAt(0)).buffer;
}

/** @param {string} id @returns {HTMLElement} */
function element(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {Packed} packed @param {number[]} colour @returns {Body} */
function unpack(packed, colour) {
  const vertices = new Int16Array(decode(packed.vertices));
  const [places, triangles] = [new Float32Array(decode(packed.places)), new Uint32Array(decode(packed.triangles))];
  return { vertices, places, triangles, seen: new Float32Array((vertices.length / 6) * 4), colour, shown: true };
}

/** @param {number} place @param {number} named @returns {number[]} */
function colourOfCase(place, named) {
  return place < named ? CASES[place] : OTHER_CASES;
}

/** Interpolates one of a table's quantities. Cases are not mixed. @param {Table} table @param {number} quantity @returns {Paint} */
function painter(table, quantity) {
  const entries = new Uint8Array(decode(table.entries));
  const [nx, ny, nz] = table.shape;
  const named = element("legend").children.length - 1;
  return (x, y, z) => {
    const [u, v, w] = [Math.max(0, Math.min(x, nx - 1)), Math.max(0, Math.min(y, ny - 1)), Math.max(0, Math.min(z, nz - 1))];
    if (quantity === CASE) return colourOfCase(entries[4 * ((Math.round(u) * ny + Math.round(v)) * nz + Math.round(w)) + CASE], named);
    let level = 0;
    for (let corner = 0; corner < 8; corner++) {
      const [i, j, k] = [Math.floor(u) + (corner & 1), Math.floor(v) + ((corner >> 1) & 1), Math.floor(w) + (corner >> 2)];
      const weight = (1 - Math.abs(u - i)) * (1 - Math.abs(v - j)) * (1 - Math.abs(w - k));
      if (weight > 0) level += weight * entries[4 * ((i * ny + j) * nz + k) + quantity];
    }
    return PALETTE[Math.round(level)];
  };
}

/** Fills each body's `seen`. @param {Body[]} bodies @param {Camera} camera @param {HTMLCanvasElement} canvas @returns {void} */
function project(bodies, camera, canvas) {
  const [sin, cos, rise, level] = [Math.sin(camera.turn), Math.cos(camera.turn), Math.sin(camera.tilt), Math.cos(camera.tilt)];
  let [wide, high] = [1, 1];
  for (const { vertices, seen } of bodies) {
    for (let from = 0, to = 0; from < vertices.length; from += 6, to += 4) {
      for (const part of [3, 0]) {
        const [x, y, z] = [vertices[from + part], vertices[from + part + 1], vertices[from + part + 2]];
        const forward = x * sin - y * cos;
        const [right, up, near] = [x * cos + y * sin, z * level - forward * rise, z * rise + forward * level];
        if (part === 3) {
          seen[to + 3] = camera.flat ? 1 : Math.sqrt(0.3 + 0.75 * Math.max(0, (0.3 * right + 0.65 * up + 0.7 * near) / 32767));
        } else {
          [seen[to], seen[to + 1], seen[to + 2]] = [right, up, near];
          [wide, high] = [Math.max(wide, Math.abs(right)), Math.max(high, Math.abs(up))];
        }
      }
    }
  }
  camera.zoom ||= 0.46 * Math.min(canvas.clientWidth / wide, canvas.clientHeight / high);
  const scale = (camera.zoom * canvas.width) / canvas.clientWidth;
  for (const { seen } of bodies) {
    for (let at = 0; at < seen.length; at += 4) {
      seen[at] = canvas.width / 2 + scale * seen[at];
      seen[at + 1] = canvas.height / 2 - scale * seen[at + 1];
    }
  }
}

/** @param {Body} body @param {Paint | null} paint @param {ImageData} image @param {Float32Array} nearest @returns {void} */
function rasterise({ triangles, seen, places, colour }, paint, { width, height, data }, nearest) {
  for (let at = 0; at < triangles.length; at += 3) {
    const [a, b, c] = [triangles[at], triangles[at + 1], triangles[at + 2]];
    const [x, y] = [seen[4 * a], seen[4 * a + 1]];
    const [bx, by, cx, cy] = [seen[4 * b] - x, seen[4 * b + 1] - y, seen[4 * c] - x, seen[4 * c + 1] - y];
    const area = bx * cy - by * cx;
    if (area >= 0) continue;
    const [left, right] = [Math.max(0, Math.ceil(x + Math.min(0, bx, cx))), Math.min(width - 1, x + Math.max(0, bx, cx))];
    const bottom = Math.min(height - 1, y + Math.max(0, by, cy));
    for (let row = Math.max(0, Math.ceil(y + Math.min(0, by, cy))); row <= bottom; row++) {
      for (let column = left; column <= right; column++) {
        const u = ((column - x) * cy - (row - y) * cx) / area;
        const v = ((row - y) * bx - (column - x) * by) / area;
        if (u < -1e-4 || v < -1e-4 || u + v > 1.0001) continue;
        /** @type {(values: Float32Array, stride: number, n: number) => number} */
        const mix = (values, stride, n) => (1 - u - v) * values[stride * a + n] + u * values[stride * b + n] + v * values[stride * c + n];
        const [pixel, near] = [row * width + column, mix(seen, 4, 2)];
        if (near <= nearest[pixel]) continue;
        nearest[pixel] = near;
        const own = paint ? paint(mix(places, 3, 0), mix(places, 3, 1), mix(places, 3, 2)) : colour;
        const light = mix(seen, 4, 3);
        for (let channel = 0; channel < 3; channel++) data[4 * pixel + channel] = own[channel] * light;
        data[4 * pixel + 3] = 255;
      }
    }
  }
}

/** Shows the scale of the chosen quantity. @param {Table | null} table @param {number} quantity @returns {Paint | null} */
function choose(table, quantity) {
  const top = table?.tops[quantity];
  element("choice").hidden = !table;
  element("scale").hidden = top === undefined;
  element("one-case").hidden = quantity >= RATIO;
  element("legend").hidden = !table || quantity !== CASE;
  const swatches = element("legend").querySelectorAll("i");
  swatches.forEach((swatch, place) => (swatch.style.background = `rgb(${colourOfCase(place, swatches.length - 1)})`));
  if (!table || top === undefined) return table && quantity === CASE ? painter(table, CASE) : null;
  element("ramp").style.background = `linear-gradient(to right, ${RAMP.map((colour) => `rgb(${colour})`)})`;
  const tick = (/** @type {number} */ share) => Object.assign(document.createElement("span"), { textContent: (share * top).toPrecision(3) });
  element("ticks").replaceChildren(...[0, 0.25, 0.5, 0.75, 1].map(tick));
  return painter(table, quantity);
}

/** Adds a box that shows or hides some symbols. @param {Symbols} symbols @param {() => void} redraw @returns {Body} */
function switchable({ name, colour, surface }, redraw) {
  const body = unpack(surface, colour);
  const box = Object.assign(document.createElement("input"), { type: "checkbox", checked: true });
  box.addEventListener("change", () => {
    body.shown = box.checked;
    redraw();
  });
  const [label, swatch] = [document.createElement("label"), document.createElement("i")];
  swatch.style.background = `rgb(${colour})`;
  label.append(box, swatch, name);
  element("controls").append(label);
  return body;
}

/** @param {Scene} scene @param {HTMLCanvasElement} canvas @param {CanvasRenderingContext2D} context @returns {void} */
function show({ flat, part, symbols, table }, canvas, context) {
  const camera = { turn: flat ? 0 : -0.48, tilt: flat ? Math.PI / 2 : 0.39, zoom: 0, flat };
  const bodies = [unpack(part, STEEL), ...symbols.map((own) => switchable(own, redraw))];
  const chosen = () => Number(document.querySelector("select")?.value);
  let [paint, dragging, waiting] = [choose(table, chosen()), false, false];

  /** @returns {void} */
  function draw() {
    waiting = false;
    // At rest, twice the resolution smooths the edges.
    const fineness = dragging ? 1 : 2;
    canvas.width = Math.max(1, fineness * canvas.clientWidth);
    canvas.height = Math.max(1, fineness * canvas.clientHeight);
    project(bodies, camera, canvas);
    const image = context.createImageData(canvas.width, canvas.height);
    const nearest = new Float32Array(canvas.width * canvas.height).fill(-Infinity);
    bodies.forEach((body, n) => body.shown && rasterise(body, n === 0 ? paint : null, image, nearest));
    context.putImageData(image, 0, 0);
  }

  /** @returns {void} */
  function redraw() {
    if (!waiting) requestAnimationFrame(draw);
    waiting = true;
  }

  element("choice").addEventListener("change", () => {
    paint = choose(table, chosen());
    redraw();
  });
  addEventListener("resize", redraw);
  element("hint").hidden = flat;
  draw();
  if (flat) return;
  canvas.addEventListener("pointerdown", (event) => {
    dragging = true;
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!dragging) return;
    camera.turn -= 0.008 * event.movementX;
    camera.tilt = Math.max(-1.57, Math.min(1.57, camera.tilt + 0.008 * event.movementY));
    redraw();
  });
  canvas.addEventListener("lostpointercapture", () => {
    dragging = false;
    redraw();
  });
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    camera.zoom = Math.max(0.002, Math.min(0.3, camera.zoom * (event.deltaY < 0 ? 1.15 : 1 / 1.15)));
    redraw();
  }, { passive: false });
}

/** @type {Scene | null} */
const scene = JSON.parse(element("scene").textContent ?? "null");
const view = document.querySelector("canvas");
const pen = view?.getContext("2d");
if (scene && view && pen) {
  element("viewer").hidden = false;
  // In 2D the picture stays, because it shows the grey field.
  element("picture").hidden = !scene.flat;
  show(scene, view, pen);
}
