// An ROC surface that can be rotated, on a plain canvas so that it needs no WebGL.
// A point is [TCF1, TCF3, TCF2]. R/app-surface.R makes the scene.
(function () {
  const BLUE = [0, 114, 178];
  const ORANGE = [213, 94, 0];
  const TICKS = [0, 0.25, 0.5, 0.75, 1];

  const points = (mesh) => [].concat(mesh.x).map((x, k) => [x, [].concat(mesh.y)[k], [].concat(mesh.z)[k]]);

  // A surface has a point for each pair of cuts i <= j, with i varying slowest.
  function pairs(mesh) {
    const all = points(mesh);
    const size = Math.round((Math.sqrt(8 * all.length + 1) - 1) / 2);
    return { size, at: (i, j) => all[i * size - (i * (i - 1)) / 2 + Math.max(j, i) - i] };
  }

  function grid(mesh) {
    const all = points(mesh);
    const size = Math.round(Math.sqrt(all.length));
    return { size, at: (i, j) => all[i * size + j] };
  }

  function facets({ size, at }, colour, strength, upperOnly) {
    const found = [];
    for (let i = 0; i < size - 1; i++) {
      for (let j = upperOnly ? i : 0; j < size - 1; j++) {
        const corners = [at(i, j), at(i, j + 1), at(i + 1, j + 1), at(i + 1, j)];
        const a = corners[2].map((value, k) => value - corners[0][k]);
        const b = corners[3].map((value, k) => value - corners[1][k]);
        const normal = [0, 1, 2].map((k) => a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3]);
        const light = Math.abs(0.55 * normal[0] + 0.2 * normal[1] + 0.81 * normal[2]) / (Math.hypot(...normal) || 1);
        const mix = Math.min(strength * (1.25 - 0.75 * light), 1);
        found.push({ corners, fill: `rgb(${colour.map((part) => Math.round(255 - mix * (255 - part)))})` });
      }
    }
    return found;
  }

  // The three edges of a surface, where one class's fraction is 0.
  function edges({ size, at }) {
    const steps = [...Array(size).keys()];
    return [steps.map((k) => at(0, k)), steps.map((k) => at(k, size - 1)), steps.map((k) => at(k, k))];
  }

  // What draws on a canvas from one angle. `project` gives a point's x, y and nearness.
  function painter(canvas, { turn, tilt }) {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const ratio = window.devicePixelRatio || 1;
    [canvas.width, canvas.height] = [width * ratio, height * ratio];
    const pen = canvas.getContext("2d");
    pen.scale(ratio, ratio);
    const scale = Math.min(width / 2, height / 1.85);
    const project = ([x, y, z]) => {
      const across = (y - 0.5) * Math.cos(turn) - (x - 0.5) * Math.sin(turn);
      const towards = (x - 0.5) * Math.cos(turn) + (y - 0.5) * Math.sin(turn);
      const up = (z - 0.5) * Math.cos(tilt) - towards * Math.sin(tilt);
      const near = towards * Math.cos(tilt) + (z - 0.5) * Math.sin(tilt);
      return [width * 0.53 + scale * across, height * 0.46 - scale * up, near];
    };
    const line = (path, stroke, { fill, dash = [], thickness = 1 } = {}) => {
      pen.beginPath();
      path.forEach((point) => pen.lineTo(...project(point).slice(0, 2)));
      Object.assign(pen, { strokeStyle: stroke, fillStyle: fill, lineWidth: thickness, lineJoin: "round" });
      pen.setLineDash(dash);
      if (fill) pen.fill();
      pen.stroke();
    };
    const text = (words, point, size, angle = 0) => {
      pen.save();
      pen.translate(...project(point).slice(0, 2));
      pen.rotate(angle);
      Object.assign(pen, { font: `${size}px sans-serif`, fillStyle: "#1d2733", textAlign: "center", textBaseline: "middle" });
      pen.fillText(words, 0, 0, scale);
      pen.restore();
    };
    return { project, line, text };
  }

  // Grids go on the floor and the two far walls, and labels on the near edges.
  function drawAxes({ project, line, text }, { turn }, labels) {
    const [x, y] = [Number(Math.cos(turn) > 0), Number(Math.sin(turn) > 0)];
    for (const t of TICKS) {
      line([[t, y, 0], [t, 1 - y, 0], [t, 1 - y, 1]], "#d5dbe1");
      line([[x, t, 0], [1 - x, t, 0], [1 - x, t, 1]], "#d5dbe1");
      line([[x, 1 - y, t], [1 - x, 1 - y, t], [1 - x, y, t]], "#d5dbe1");
    }
    const axes = [
      (t, out) => [t, y + (2 * y - 1) * out, 0],
      (t, out) => [y + 0.8 * out * Math.sin(turn), 1 - x - 0.8 * out * Math.cos(turn), t],
      (t, out) => [x + (2 * x - 1) * out, t, 0],
    ];
    axes.forEach((axis, k) => {
      TICKS.slice(k === 1 ? 1 : 0).forEach((t) => text(t, axis(t, 0.11), 11));
      const [from, to] = [project(axis(0, 0)), project(axis(1, 0))];
      const angle = k === 1 ? -Math.PI / 2 : Math.atan((to[1] - from[1]) / (to[0] - from[0]));
      text(labels[k], axis(0.5, k === 1 ? 0.31 : 0.33), 13, angle);
    });
  }

  function draw(canvas) {
    const { scene, view } = canvas;
    if (!scene || canvas.clientWidth === 0) return;
    const paint = painter(canvas, view);
    drawAxes(paint, view, scene.axes);
    const surface = pairs(scene.surface);
    const nearness = (facet) => facet.corners.reduce((sum, corner) => sum + paint.project(corner)[2], 0);
    facets(surface, BLUE, 0.55, true)
      .concat(scene.region ? facets(grid(scene.region), ORANGE, 0.85, false) : [])
      .map((facet) => ({ ...facet, near: nearness(facet) }))
      .sort((a, b) => a.near - b.near)
      .forEach(({ corners, fill }) => paint.line(corners, fill, { fill }));
    edges(surface).forEach((edge) => paint.line(edge, `rgb(${BLUE})`, { thickness: 2 }));
    if (scene.naive) edges(pairs(scene.naive)).forEach((edge) => paint.line(edge, "#333", { dash: [5, 4] }));
    if (scene.centre) points(scene.centre).forEach((point) => paint.text("\u25cf", point, 13));
  }

  function rotate(canvas, turn, tilt) {
    canvas.view = { turn: canvas.view.turn + turn, tilt: Math.min(Math.max(canvas.view.tilt + tilt, 0), 1.4) };
    draw(canvas);
  }

  $(document).on("pointerdown", ".vb-surface", function (event) {
    this.setPointerCapture(event.pointerId);
    this.last = [event.clientX, event.clientY];
  });

  $(document).on("pointermove", ".vb-surface", function (event) {
    if (!this.hasPointerCapture(event.pointerId)) return;
    rotate(this, (this.last[0] - event.clientX) / 120, (event.clientY - this.last[1]) / 120);
    this.last = [event.clientX, event.clientY];
  });

  $(document).on("keydown", ".vb-surface", function (event) {
    const step = { ArrowLeft: [0.1, 0], ArrowRight: [-0.1, 0], ArrowUp: [0, -0.1], ArrowDown: [0, 0.1] }[event.key];
    if (!step) return;
    event.preventDefault();
    rotate(this, ...step);
  });

  const binding = Object.assign(new Shiny.OutputBinding(), {
    find: (scope) => $(scope).find(".vb-surface"),
    renderValue(canvas, scene) {
      if (!canvas.view) {
        canvas.view = { turn: 0.7, tilt: 0.4 };
        new ResizeObserver(() => draw(canvas)).observe(canvas);
      }
      canvas.scene = scene;
      draw(canvas);
    },
    renderError(canvas) {
      canvas.scene = null;
      canvas.getContext("2d").clearRect(0, 0, canvas.width, canvas.height);
    },
    clearError() {},
  });
  Shiny.outputBindings.register(binding, "veribias.surface");
})();
