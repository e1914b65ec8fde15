// The forms' fields. All that is entered is one object, which the tab keeps across a reload and Back.
(function () {
  const drawbar = (window.drawbar = window.drawbar || {});
  const make = React.createElement;
  const MOST_BYTES = 20 * 2 ** 20;
  const listeners = new Set();
  let entries = null;
  let faults = {};

  // What is typed for a problem stays when another machine or preset is picked for it.
  function key() {
    const address = new URLSearchParams(location.search);
    if (address.get("page") === "new") ["machine", "preset"].forEach((name) => address.delete(name));
    address.sort();
    return `drawbar form ${address}`;
  }
  const entered = () => (entries ??= JSON.parse(sessionStorage.getItem(key()) || "{}"));
  const redraw = () => listeners.forEach((listener) => listener((count) => count + 1));
  const publish = () => window.dash_clientside.set_props("entries", { data: { ...entered() } });

  // A value of undefined puts the field back to its default.
  function enter(changes) {
    entries = JSON.parse(JSON.stringify({ ...entered(), ...changes }));
    try {
      sessionStorage.setItem(key(), JSON.stringify(entries));
    } catch {
      drawbar.tell("bad", "This table is too large for the browser to keep across a reload. Upload it as a file.");
    }
    redraw();
    publish();
  }

  function useForm() {
    const [, listener] = React.useState(0);
    React.useEffect(() => (listeners.add(listener), () => listeners.delete(listener)), []);
  }
  const fault = (field) => (faults[field] ? make("small", { className: "fault", role: "alert" }, faults[field]) : null);

  function Field({ field, value, options, name, placeholder, lines, title }) {
    useForm();
    const stored = entered()[field] ?? value ?? "";
    const report = (text) => enter({ [field]: text === (value ?? "") ? undefined : text });
    const common = { name, title, "aria-invalid": Boolean(faults[field]) };
    const control = options
      ? make(
          "select",
          { ...common, className: "box", value: stored, onChange: (event) => report(event.target.value) },
          options.map(([option, label]) => make("option", { key: option, value: option }, label)),
        )
      : make(drawbar.Text, { ...common, key: field, stored, report, placeholder, lines });
    return make(React.Fragment, null, control, fault(field));
  }

  // What belongs to a table's earlier source goes with it.
  function without(table, kinds) {
    const isOld = (field) => kinds.some((kind) => field === `${kind}:${table}` || field.startsWith(`${kind}:${table}.`));
    return Object.fromEntries(Object.keys(entered()).filter(isOld).map((field) => [field, undefined]));
  }
  const SOURCE = ["file", "refusal", "cells", "sheet", "column", "unit", "role"];

  function Upload({ table, editable }) {
    useForm();
    async function take(file) {
      if (!file) return;
      drawbar.uploads += 1;
      drawbar.tell("info", `Uploading ${file.name}…`);
      let result;
      try {
        if (file.size > MOST_BYTES) throw new Error(`${file.name} is too large: over 20 MB.`);
        const answer = await (await drawbar.ask(`/api/upload?name=${encodeURIComponent(file.name)}`, { method: "POST", body: file })).json();
        if (answer.refusal) throw new Error(answer.refusal);
        result = { [`file:${table}`]: answer.token };
      } catch (error) {
        result = { [`refusal:${table}`]: error.message }; // or the run would start on the earlier table
      }
      enter({ ...without(table, [...SOURCE, "editing"]), ...result });
      drawbar.uploads -= 1;
      drawbar.tell("info", "");
    }
    const chooser = make("input", { type: "file", onChange: (event) => (take(event.target.files[0]), (event.target.value = "")) });
    const dropping = { onDragOver: (event) => event.preventDefault(), onDrop: (event) => (event.preventDefault(), take(event.dataTransfer.files[0])) };
    const isEditing = Boolean(entered()[`editing:${table}`]);
    const edit = () => enter({ [`editing:${table}`]: isEditing ? undefined : "yes" });
    const isOwn = Object.keys(without(table, SOURCE)).length > 0;
    return make(
      React.Fragment,
      null,
      make(
        "div",
        { className: "line upload" },
        make("label", { className: "drop", ...dropping }, "Drop a file here, or click to choose one", chooser),
        editable && make("button", { onClick: edit }, isEditing ? "Hide the cells" : "Paste or edit"),
        isOwn && make("button", { onClick: () => enter(without(table, SOURCE)) }, "Remove"),
      ),
      fault(`file:${table}`),
    );
  }

  const MOST_EDITED = 120; // rows with boxes; a longer table is edited as text
  const rowsOf = (text) => text.replace(/\r/g, "").replace(/\n+$/, "").split("\n").map((line) => line.split("\t"));
  const textOf = (rows) => rows.filter((row) => row.some(Boolean)).map((row) => row.join("\t").replace(/\t+$/, "")).join("\n");

  // A table's cells. `value` is the table as it is understood now, with tabs between the cells, as Excel copies them.
  function Cells({ table, value }) {
    useForm();
    const text = entered()[`cells:${table}`] ?? value;
    const rows = React.useRef();
    const [edition, setEdition] = React.useState(0);
    const report = (typed) => {
      const header = (cells) => cells?.split("\n")[0];
      const isNew = header(entered()[`cells:${table}`]) !== header(typed); // what was said of the columns is void
      enter({ ...(isNew ? without(table, ["column", "unit", "sheet", "refusal"]) : {}), [`cells:${table}`]: typed });
    };
    const reports = drawbar.useReports(() => report(textOf(rows.current)));
    if (!rows.current || (!reports.isWaiting() && textOf(rows.current) !== textOf(rowsOf(text)))) rows.current = rowsOf(text);
    if (!entered()[`editing:${table}`]) return null;
    if (rows.current.length > MOST_EDITED) return make(drawbar.Text, { stored: text, report, lines: 12 });

    function put(row, column, block) {
      block.forEach((cells, down) => cells.forEach((cell, across) => ((rows.current[row + down] ??= [])[column + across] = cell)));
      rows.current = Array.from(rows.current, (cells) => Array.from(cells ?? [], (cell) => cell ?? ""));
      reports.typed();
      setEdition(edition + 1);
    }
    function paste(event, row, column) {
      const copied = event.clipboardData.getData("text");
      if (!/[\t\n]/.test(copied.trim())) return;
      event.preventDefault();
      const isWhole = row === 0 && column === 0; // it takes the place of the old one, and of that one's name and units
      if (isWhole) rows.current = [];
      put(row, column, rowsOf(copied));
      if (isWhole) enter({ ...without(table, SOURCE), [`cells:${table}`]: textOf(rows.current) });
    }
    const width = Math.max(...rows.current.map((row) => row.length)) + 1;
    const cell = (row, column) =>
      make("input", {
        key: column,
        value: rows.current[row]?.[column] ?? "",
        "aria-label": `row ${row + 1}, column ${column + 1}`,
        onChange: (event) => put(row, column, [[event.target.value]]),
        onPaste: (event) => paste(event, row, column),
        onBlur: reports.send,
      });
    const line = (row) => make("div", { key: row }, Array.from({ length: width }, (_, column) => cell(row, column)));
    return make(
      "div",
      null,
      make("p", { className: "hint" }, "Paste a table from Excel, with its header, into the first cell to replace this one."),
      make("div", { className: "cells" }, Array.from({ length: rows.current.length + 1 }, (_, row) => line(row))),
    );
  }

  // An answer that was lost with the connection would leave its button disabled.
  function revive() {
    document.querySelectorAll(".form button.primary[id]").forEach(({ id }) => window.dash_clientside.set_props(id, { disabled: false }));
    publish();
  }

  window.drawbar_parts = Object.assign(window.drawbar_parts || {}, { Field, Upload, Cells });
  window.dash_clientside = window.dash_clientside || {};
  window.dash_clientside.forms = {
    open() {
      drawbar.watch = { address: () => "/api/state", revive };
      return { ...entered() };
    },
    mark(found) {
      faults = found || {};
      redraw();
    },
    forget() {
      sessionStorage.removeItem(key());
      location.reload();
    },
    done(address) {
      sessionStorage.removeItem(key());
      location.assign(address);
    },
    refused() {
      setTimeout(() => document.querySelector(".fault")?.scrollIntoView({ block: "center", behavior: "smooth" }), 100);
    },
  };
})();
