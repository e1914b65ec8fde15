// What must happen in the browser: gathering the controls into a view, keeping it in the URL, and reading brushes.
(function () {
  const dash = (window.dash_clientside = window.dash_clientside || {});
  const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
  const sorted = (object) => Object.entries(object).sort();
  const setState = (key, data) => dash.set_props({ state: key }, { data });
  const PRIVATE = ["version", "pins", "redraw", "shown"];
  const LINKS = { selection: "/download/selection?", study: "/download/study?", report: "/download/report?", again: "/?page=new&" };

  function query(view) {
    const filled = (value) => value !== null && value !== "" && !same(value, []);
    const pairs = Object.entries(view)
      .filter(([key, value]) => !PRIVATE.includes(key) && filled(value))
      .filter(([key, value]) => key === "limits" || key === "objectives" || !same(value, {}))
      .map(([key, value]) => [key, typeof value === "string" && key !== "design" ? value : JSON.stringify(value)]);
    return new URLSearchParams(pairs).toString();
  }

  // Where a slider's handle belongs for the limits as typed.
  function handles(limit, low, high) {
    const place = (text, end) => (text === "" || isNaN(text) ? end : Math.min(Math.max(Number(text), low), high));
    return [place(limit[0], low), place(limit[1], high)];
  }
  const limitOf = (view, plan, index) => (view.limits || plan.own.limits)[plan.names[index]] || ["", ""];

  // Lets the later panels go once the scatter is on the page: WebGL can block it for seconds as it starts.
  function release(tries) {
    const waiting = tries > 0 && !document.querySelector("#scatter .point, #scatter .gl-container canvas");
    setTimeout(() => (waiting ? release(tries - 1) : setState("redraw", Date.now())), 50);
  }

  dash.drawbar = {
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
      if (!drawn.some(Boolean)) release(view.tab === "explore" ? 60 : 0);
      const panels = plan.panels.map(([keys, tab, later], at) => {
        if (later && (view.shown === "not yet" || !view.redraw)) return dash.no_update;
        const current = drawn[at] && keys.every((key) => key === "tab" || same(drawn[at][key], view[key]));
        if (tab && tab !== view.tab) return keys.includes("tab") && drawn[at] ? null : dash.no_update;
        return current ? dash.no_update : view;
      });
      return [view, panels, outputs[2].map((item) => LINKS[item.id.link] + search)];
    },

    // restyleData names only the last axis, and by a position that is wrong once axes have been dragged.
    brush() {
      const brushes = {};
      for (const axis of document.querySelector("#lines .js-plotly-plot").data[0].dimensions) {
        const range = axis.constraintrange;
        if (range && range.length) brushes[axis.name] = Array.isArray(range[0]) ? range : [range];
      }
      setState("brushes", JSON.parse(JSON.stringify(brushes)));
    },

    box(selection, view) {
      if (!selection || !selection.range) return;
      const band = (ends) => [[Math.min(...ends), Math.max(...ends)]];
      setState("brushes", { ...view.brushes, [view.x]: band(selection.range.x), [view.y]: band(selection.range.y) });
      setState("redraw", Date.now());
    },

    clear() {
      setState("brushes", {});
      setState("redraw", Date.now());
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
      if (!same(wishes, view.wishes)) setState("wishes", wishes);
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
        const [ends, expected] = [[lows[at], highs[at]], handles(limitOf(view, plan, id.slider), lows[at], highs[at])];
        ["min", "max"].forEach((side, end) => {
          if (values[at][end] === expected[end]) return;
          const own = (plan.own.limits[plan.names[id.slider]] || ["", ""])[end];
          const value = values[at][end] === ends[end] ? own : String(Number(values[at][end].toPrecision(10)));
          dash.set_props({ limit: id.slider, side }, { value });
        });
      });
    },

    follow(view, lows, highs, values, plan) {
      if (!view) return;
      dash.callback_context.states_list[0].forEach(({ id }, at) => {
        const value = handles(limitOf(view, plan, id.slider), lows[at], highs[at]);
        if (value[0] <= value[1] && !same(value, values[at])) dash.set_props(id, { value });
      });
    },

    send(contents, name, { most }) {
      const size = contents ? ((contents.length - contents.indexOf(",") - 3) * 3) / 4 : 0;
      return size > most ? { most, name, too_large: true } : { most, name, contents };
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
