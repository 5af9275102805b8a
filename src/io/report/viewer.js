// Turns and zooms the design in the report. It draws into a depth buffer of its own, so it also works where WebGL is
// missing or blocked.
"use strict";

/** @param {string | undefined} text @returns {ArrayBuffer} */
function decode(text) {
  return Uint8Array.from(atob(text ?? ""), (character) => character.charCodeAt(0)).buffer;
}

/** @param {HTMLCanvasElement} canvas @param {CanvasRenderingContext2D} context @returns {void} */
function show(canvas, context) {
  // Six numbers a vertex: its place within the unit sphere and its normal, each times 32767.
  const vertices = new Int16Array(decode(canvas.dataset.vertices));
  const triangles = new Uint32Array(decode(canvas.dataset.triangles));
  const seen = new Float32Array((vertices.length / 6) * 4);
  let turn = -0.48;
  let tilt = 0.39;
  let zoom = 0;
  let dragging = false;
  let waiting = false;

  /** Fills `seen` with each vertex's column, row, nearness and brightness. @returns {void} */
  function project() {
    const [sin, cos, rise, level] = [Math.sin(turn), Math.cos(turn), Math.sin(tilt), Math.cos(tilt)];
    let [wide, high] = [1, 1];
    for (let from = 0, to = 0; from < vertices.length; from += 6, to += 4) {
      for (const part of [3, 0]) {
        const [x, y, z] = [vertices[from + part], vertices[from + part + 1], vertices[from + part + 2]];
        const forward = x * sin - y * cos;
        const [right, up, near] = [x * cos + y * sin, z * level - forward * rise, z * rise + forward * level];
        if (part === 3) {
          seen[to + 3] = Math.sqrt(0.2 + 0.85 * Math.max(0, (0.3 * right + 0.65 * up + 0.7 * near) / 32767));
        } else {
          [seen[to], seen[to + 1], seen[to + 2]] = [right, up, near];
          [wide, high] = [Math.max(wide, Math.abs(right)), Math.max(high, Math.abs(up))];
        }
      }
    }
    zoom ||= 0.46 * Math.min(canvas.clientWidth / wide, canvas.clientHeight / high);
    const scale = (zoom * canvas.width) / canvas.clientWidth;
    for (let at = 0; at < seen.length; at += 4) {
      seen[at] = canvas.width / 2 + scale * seen[at];
      seen[at + 1] = canvas.height / 2 - scale * seen[at + 1];
    }
  }

  /** @returns {void} */
  function draw() {
    waiting = false;
    // At rest, twice the resolution smooths the edges.
    const fineness = dragging ? 1 : 2;
    const width = (canvas.width = Math.max(1, fineness * canvas.clientWidth));
    const height = (canvas.height = Math.max(1, fineness * canvas.clientHeight));
    project();
    const image = context.createImageData(width, height);
    const nearest = new Float32Array(width * height).fill(-Infinity);
    for (let at = 0; at < triangles.length; at += 3) {
      const [a, b, c] = [4 * triangles[at], 4 * triangles[at + 1], 4 * triangles[at + 2]];
      const [x, y] = [seen[a], seen[a + 1]];
      const [bx, by, cx, cy] = [seen[b] - x, seen[b + 1] - y, seen[c] - x, seen[c + 1] - y];
      const area = bx * cy - by * cx;
      if (area >= 0) continue;
      const [left, right] = [Math.max(0, Math.ceil(x + Math.min(0, bx, cx))), Math.min(width - 1, x + Math.max(0, bx, cx))];
      const bottom = Math.min(height - 1, y + Math.max(0, by, cy));
      for (let row = Math.max(0, Math.ceil(y + Math.min(0, by, cy))); row <= bottom; row++) {
        for (let column = left; column <= right; column++) {
          const u = ((column - x) * cy - (row - y) * cx) / area;
          const v = ((row - y) * bx - (column - x) * by) / area;
          const pixel = row * width + column;
          const near = (1 - u - v) * seen[a + 2] + u * seen[b + 2] + v * seen[c + 2];
          if (u < -1e-4 || v < -1e-4 || u + v > 1.0001 || near <= nearest[pixel]) continue;
          nearest[pixel] = near;
          const light = (1 - u - v) * seen[a + 3] + u * seen[b + 3] + v * seen[c + 3];
          image.data[4 * pixel] = 132 * light;
          image.data[4 * pixel + 1] = 170 * light;
          image.data[4 * pixel + 2] = 214 * light;
          image.data[4 * pixel + 3] = 255;
        }
      }
    }
    context.putImageData(image, 0, 0);
  }

  /** @returns {void} */
  function redraw() {
    if (!waiting) requestAnimationFrame(draw);
    waiting = true;
  }

  canvas.addEventListener("pointerdown", (event) => {
    dragging = true;
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!dragging) return;
    turn -= 0.008 * event.movementX;
    tilt = Math.max(-1.57, Math.min(1.57, tilt + 0.008 * event.movementY));
    redraw();
  });
  canvas.addEventListener("lostpointercapture", () => {
    dragging = false;
    redraw();
  });
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoom = Math.max(0.002, Math.min(0.3, zoom * (event.deltaY < 0 ? 1.15 : 1 / 1.15)));
    redraw();
  }, { passive: false });
  addEventListener("resize", redraw);
  draw();
}

const view = document.querySelector("canvas");
const pen = view?.getContext("2d");
if (view?.dataset.triangles && pen) {
  for (const id of ["picture", "view", "hint"]) document.getElementById(id)?.toggleAttribute("hidden");
  show(view, pen);
}
