// A run's page: gathering the controls into a view, keeping it in the URL, and reading brushes.
(function () {
  const dash = (window.dash_clientside = window.dash_clientside || {});
  const drawbar = (window.drawbar = window.drawbar || {});
  const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
  const sorted = (object) => Object.entries(object).sort();
  const setState = (key, data) => dash.set_props({ state: key }, { data });
  const PRIVATE = ["version", "pins", "redraw", "shown", "stage", "sweeping"];
  const LONGEST_STAGE = 8000; // ms, in case an answer never comes
  const LINKS = { selection: "/download/selection?", study: "/download/study?", report: "/download/report?", again: "/?page=new&" };

  // Dash would ask for Plotly only once it has the page's layout. It takes this promise in its place.
  const preload = () => {
    if (window.Plotly || !window._dashPlotlyJSURL || !new URLSearchParams(location.search).has("run")) return;
    const script = Object.assign(document.createElement("script"), { src: window._dashPlotlyJSURL });
    window.Plotly = new Promise((resolve) => (script.onload = () => resolve(window.Plotly)));
    document.head.append(script);
  };

  function query(view) {
    const filled = (value) => value !== null && value !== "" && !same(value, []);
    const pairs = Object.entries(view)
      .filter(([key, value]) => !PRIVATE.includes(key) && filled(value))
      .filter(([key, value]) => key === "limits" || key === "objectives" || !same(value, {}))
      .map(([key, value]) => [key, typeof value === "string" && key !== "design" ? value : JSON.stringify(value)]);
    return new URLSearchParams(pairs).toString();
  }

  // Where a slider's handles belong. A limit that was typed with a unit is taken as the server has read it.
  function handles(view, plan, index, low, high) {
    const read = page.bounds[plan.names[index]] || ["", ""];
    const texts = limitOf(view, plan, index).map((text, end) => (isNaN(text) ? read[end] : text));
    return texts.map((text, end) => (text === "" ? [low, high][end] : Math.min(Math.max(Number(text), low), high)));
  }
  const limitOf = (view, plan, index) => (view.limits || plan.own.limits)[plan.names[index]] || ["", ""];

  // Panels are drawn in stages, so that the counts and the scatter never wait for the rest.
  const page = { view: null, plan: null, bounds: {}, awaited: new Set(), timer: 0 };

  function nextStage() {
    clearTimeout(page.timer);
    page.awaited.clear();
    setState("stage", Date.now());
  }

  function panelsToDraw(view, drawn, plan) {
    const isStale = ([keys, tab, , needsDesign], at) => {
      if ((tab && tab !== view.tab) || (needsDesign && view.shown === "not yet")) return false;
      return !drawn[at] || !keys.every((key) => key === "tab" || same(drawn[at][key], view[key]));
    };
    const stale = plan.panels.map(isStale);
    const first = Math.min(...plan.panels.filter((_, at) => stale[at]).map((panel) => panel[2]));
    const isHeld = drawbar.isLost || [...page.awaited].some((at) => plan.panels[at][2] < first);
    return plan.panels.map(([keys, tab, stage], at) => {
      if (tab && tab !== view.tab) page.awaited.delete(at);
      if (tab && tab !== view.tab && keys.includes("tab") && drawn[at]) return null;
      if (!stale[at] || stage > first || isHeld) return drawbar.isLost && drawn[at] ? null : dash.no_update;
      page.awaited.add(at);
      clearTimeout(page.timer);
      page.timer = setTimeout(nextStage, LONGEST_STAGE);
      return view;
    });
  }

  function watch() {
    const forget = () => page.plan.panels.forEach((panel) => dash.set_props({ panel: panel[4] }, { data: null }));
    return {
      address: () => `/api/state?${query(page.view)}`,
      revive: () => (forget(), nextStage()),
      tell({ version, pins, live }) {
        if (live) dash.set_props("live", { children: live });
        if (pins !== undefined && pins !== page.pinsStamp) {
          if (page.pinsStamp !== undefined) setState("pins", pins);
          page.pinsStamp = pins;
        }
        // Asking again before the last answer has come would only throw that answer away.
        const isBusy = [...page.awaited].some((at) => page.plan.panels[at][2] === 0);
        if (version && version !== page.view.version && !isBusy) setState("version", version);
      },
    };
  }

  // Fades the drawn points that lie outside, at once. The server's exact counts and its denser sample follow.
  function preview(brushes, limits) {
    const plot = document.querySelector("#scatter .js-plotly-plot");
    const sample = plot?.layout?.meta;
    if (!sample) return;
    const rows = new Map(sample.ids.map((id, row) => [id, row]));
    const bands = Object.entries(brushes).filter(([name, own]) => sample.values[name] && own.length);
    const ends = Object.entries(limits).filter(([name]) => sample.values[name]);
    const number = (text, open) => (text.trim() === "" || isNaN(text) ? open : Number(text));
    const isInside = (row) =>
      bands.every(([name, own]) => own.some(([low, high]) => sample.values[name][row] !== null && sample.values[name][row] >= low && sample.values[name][row] <= high)) &&
      ends.every(([name, [low, high]]) => sample.values[name][row] === null || (sample.values[name][row] >= number(low, -Infinity) && sample.values[name][row] <= number(high, Infinity)));
    for (const trace of plot.querySelectorAll(".scatterlayer .trace")) {
      if (trace.__data__[0].trace.meta !== "selected") continue;
      for (const point of trace.querySelectorAll(".point")) point.classList.toggle("outside", !isInside(rows.get(point.__data__.data)));
    }
  }
  drawbar.previewLimit = ({ limit, side }, text) => {
    const ends = [...limitOf(page.view, page.plan, limit)];
    ends[side === "min" ? 0 : 1] = text;
    preview(page.view.brushes, { [page.plan.names[limit]]: ends });
  };

  // The page is painted before Dash gets to work.
  function brushTo(brushes, withAxes) {
    preview(brushes, {});
    drawbar.isBehind = true;
    document.querySelector(".counts")?.classList.add("stale");
    requestAnimationFrame(() =>
      setTimeout(() => {
        setState("brushes", brushes);
        if (withAxes) setState("redraw", Date.now());
      }),
    );
  }
  const without = (names) => Object.fromEntries(Object.entries(page.view.brushes).filter(([name]) => !names.includes(name)));
  drawbar.brushTo = brushTo;

  function listenTo(plot) {
    if (!plot?.on || plot.isListenedTo) return;
    plot.isListenedTo = true;
    plot.on("plotly_doubleclick", () => brushTo(without([page.view.x, page.view.y]), true));
    plot.on("plotly_deselect", () => brushTo(without([page.view.x, page.view.y]), true));
    plot.on("plotly_selecting", (selection) => selection?.range && preview(boxed(selection), {}));
    plot.on("plotly_react", () => plot.querySelectorAll(".outside").forEach((point) => point.classList.remove("outside")));
  }
  function boxed({ range }) {
    const band = (ends) => [[Math.min(...ends), Math.max(...ends)]];
    return { ...page.view.brushes, [page.view.x]: band(range.x), [page.view.y]: band(range.y) };
  }
  document.addEventListener("pointerover", (event) => listenTo(event.target.closest("#scatter .js-plotly-plot")));

  document.addEventListener("click", (event) => {
    const chip = event.target.closest("[data-brush]");
    if (chip) brushTo(without([chip.dataset.brush]), true);
    const jump = event.target.closest("[data-jump]");
    if (jump) document.getElementById(jump.dataset.jump).scrollIntoView({ behavior: "smooth" });
    const pin = event.target.closest("[data-pin]");
    if (pin) changePin(pin.dataset.pin, pin.dataset.pinned !== "yes");
  });

  async function changePin(design, pinned) {
    try {
      await drawbar.outbox.emptied();
      const { pins, note } = await drawbar.post("pin", { run: page.view.run, design, pinned, view: query(page.view) });
      setState("pins", (page.pinsStamp = pins));
      const words = `Design ${design} is unpinned.${note ? " Its note comes back if you pin it again." : ""}`;
      drawbar.tell("info", pinned ? "" : words, ["Undo", () => changePin(design, true)]);
    } catch (error) {
      drawbar.tell("bad", error.message);
    }
  }

  // These belong to the run's stored decision. They are sent in order, and the page itself shows any that is invalid.
  const DECIDING = ["limits", "objectives", "method", "wishes"];

  dash.drawbar = {
    preload,

    gather(controls, states, senses, lows, highs, drawn, plan) {
      const { inputs_list: inputs, outputs_list: outputs } = dash.callback_context;
      const view = {};
      inputs[0].forEach((item) => (view[item.id.control] = item.value ?? ""));
      inputs[1].forEach((item) => (view[item.id.state] = item.value ?? null));
      const byName = (items, key) => Object.fromEntries(items.map((item) => [plan.names[item.id[key]], item.value ?? ""]));
      const [sense, low, high] = [byName(inputs[2], "sense"), byName(inputs[3], "limit"), byName(inputs[4], "limit")];
      const criteria = {
        objectives: Object.fromEntries(plan.names.filter((name) => sense[name]).map((name) => [name, sense[name]])),
        limits: Object.fromEntries(plan.names.filter((name) => low[name] || high[name]).map((name) => [name, [low[name], high[name]]])),
      };
      for (const [key, value] of Object.entries(criteria)) view[key] = same(sorted(value), sorted(plan.own[key])) ? null : value;

      const search = query(view);
      history.replaceState(null, "", `/?${search}`);
      drawbar.watch ??= watch();
      if (page.view && !same(page.view.limits, view.limits)) preview(view.brushes, criteria.limits);
      if (page.view && DECIDING.some((key) => !same(page.view[key], view[key]))) drawbar.keepCriteria(search);
      Object.assign(page, { view, plan });
      const links = outputs[2].map(({ id }) => LINKS[id.link] + search);
      outputs[2].forEach(({ id }, at) => document.getElementById(JSON.stringify(id))?.setAttribute("href", links[at]));
      setTimeout(() => (drawbar.isBehind = false));
      const panels = panelsToDraw(view, drawn, plan);
      if (!page.awaited.size && !drawbar.isLost) document.querySelector(".counts")?.classList.remove("stale");
      return [view, panels, links];
    },

    landed() {
      for (const { prop_id: id } of dash.callback_context.triggered) {
        const name = JSON.parse(id.slice(0, id.lastIndexOf("."))).landed;
        page.awaited.delete(page.plan.panels.findIndex((panel) => panel[4] === name));
        if (name === "counts") document.querySelector(".counts")?.classList.remove("stale");
      }
      if (page.awaited.size) return;
      clearTimeout(page.timer);
      // What has landed is painted first. At the start, Plotly and the controls' own scripts are still loading.
      (function whenDrawn(tries) {
        const parts = ["#scatter .point, #scatter .gl-container canvas", ".axes .dash-dropdown"];
        const isLoading = page.view.tab === "explore" && !parts.every((part) => document.querySelector(part));
        page.timer = isLoading && tries ? setTimeout(() => whenDrawn(tries - 1), 50) : setTimeout(nextStage, 120);
      })(page.hasStarted ? 0 : 40);
      page.hasStarted = true;
    },

    // restyleData names only the last axis, and by a position that is wrong once axes have been dragged.
    brush() {
      const axes = document.querySelector("#lines .js-plotly-plot").data[0].dimensions;
      const brushes = without(axes.map((axis) => axis.name));
      for (const axis of axes) {
        const range = axis.constraintrange;
        if (range && range.length) brushes[axis.name] = Array.isArray(range[0]) ? range : [range];
      }
      brushTo(JSON.parse(JSON.stringify(brushes)), false);
    },

    box(selection) {
      if (selection?.range) brushTo(boxed(selection), true);
    },

    clear() {
      brushTo({}, true);
    },

    point(click) {
      const design = click && click.points[0].customdata;
      if (Number.isInteger(design) || typeof design === "string") setState("design", design);
    },

    row(cell) {
      if (cell) setState("design", Number(cell.rowId));
    },

    sort(columns) {
      if (!columns) return;
      const column = columns.find((item) => item.sort);
      setState("sort", column ? [column.colId, column.sort] : null);
    },

    wish(values, keys, view) {
      const wishes = { ...view.wishes };
      keys.forEach((key, at) => (values[at] ? (wishes[key] = values[at]) : delete wishes[key]));
      if (same(wishes, view.wishes)) drawbar.isBehind = false;
      else setState("wishes", wishes);
    },

    reset(_, plan) {
      plan.names.forEach((name, at) => {
        const [low, high] = plan.own.limits[name] || ["", ""];
        dash.set_props({ sense: at }, { value: plan.own.objectives[name] || "" });
        dash.set_props({ limit: at, side: "min" }, { value: low });
        dash.set_props({ limit: at, side: "max" }, { value: high });
      });
    },

    slide(values, lows, highs, view, plan) {
      if (!view) return;
      const moved = dash.callback_context.triggered.map((item) => item.prop_id);
      dash.callback_context.inputs_list[0].forEach(({ id }, at) => {
        if (!moved.includes(`${JSON.stringify(id)}.value`)) return;
        const [ends, expected] = [[lows[at], highs[at]], handles(view, plan, id.slider, lows[at], highs[at])];
        ["min", "max"].forEach((side, end) => {
          if (values[at][end] === expected[end]) return;
          const own = (plan.own.limits[plan.names[id.slider]] || ["", ""])[end];
          const value = values[at][end] === ends[end] ? own : String(Number(values[at][end].toPrecision(10)));
          dash.set_props({ limit: id.slider, side }, { value });
        });
      });
    },

    follow(view, bounds, lows, highs, values, plan) {
      page.bounds = bounds;
      if (!view) return;
      dash.callback_context.states_list[0].forEach(({ id }, at) => {
        const value = handles(view, plan, id.slider, lows[at], highs[at]);
        if (value[0] <= value[1] && !same(value, values[at])) dash.set_props(id, { value });
      });
    },

    remember(runs, x, y) {
      history.replaceState(null, "", `/?${query({ page: "compare", runs, x: x ?? "", y: y ?? "" })}`);
    },
  };

  window.dashAgGridFunctions = {
    rowId: (row) => String(row.design),
    shown: (value) => (value == null ? "–" : String(Math.abs(value) >= 1000 ? Math.round(value) : Number(Number(value).toPrecision(4)))),
  };
})();
