// The list of runs. It is searched and sorted here, and the server sends it again only when it has changed.
(function () {
  const drawbar = (window.drawbar = window.drawbar || {});
  const make = React.createElement;
  const COLUMNS = [
    ["started", "run"],
    ["problem", "problem"],
    ["apart", "what sets it apart"],
    ["status", "status"],
    ["designs", "designs", "number"],
    ["front", "front", "number"],
    ["summary", "best values"],
  ];
  const collator = new Intl.Collator(undefined, { numeric: true });
  const counted = (number) => (number === null ? "" : number.toLocaleString("en"));

  async function act(action, body) {
    try {
      await drawbar.outbox.emptied();
      const { run, machine } = await drawbar.post(action, body);
      drawbar.tell("bad", "");
      if (machine) location.assign(`/?${new URLSearchParams({ page: "machine", machine })}`);
      return run;
    } catch (error) {
      drawbar.tell("bad", error.message);
    }
  }

  // What can be done to a run, on its own page and in the list.
  function RunActions({ run, note, archived, resumes, budget, vehicle, after }) {
    const [name, total, machine] = [React.useRef(), React.useRef(), React.useRef()];
    const done = (found) => found && (after ? after() : location.assign(`/?${new URLSearchParams({ run: found })}`));
    const group = (label, box, button, action) =>
      make("div", { className: "pickers" }, make("label", { className: "field" }, make("span", null, label), box), make("button", { onClick: action }, button));
    return make(
      "div",
      { className: "run-actions" },
      make("label", { className: "field" }, make("span", null, "Note"), make(window.drawbar_parts.Note, { run, value: note, placeholder: "Saved with the run" })),
      group("Name", make("input", { className: "box", ref: name, defaultValue: run }), "Rename", () => act("rename", { run, name: name.current.value }).then(done)),
      resumes &&
        group("Designs in all", make("input", { className: "box", ref: total, key: budget, defaultValue: budget }), resumes, () =>
          act("resume", { run, evaluations: total.current.value }).then(done),
        ),
      vehicle && group("Keep its inputs as the machine", make("input", { className: "box", ref: machine }), "Keep", () => act("machine", { run, name: machine.current.value })),
      make("button", { onClick: () => act("archive", { run, archived: !archived }).then(done) }, archived ? "Restore" : "Archive"),
    );
  }

  function Row({ row, isOpen, toggle, refresh }) {
    const small = (words) => (words ? make("small", null, words) : null);
    const cells = [
      [make("a", { href: `/?${new URLSearchParams({ run: row.run })}` }, row.run), small(row.started), row.note && make("em", null, row.note)],
      [row.problem, small(row.marks)],
      [make("span", { className: row.apart ? "two-lines" : "hint", title: row.apart }, row.apart || (row.problem && "the defaults"))],
      [make("span", { className: `badge ${row.tone}` }, row.status), row.archived && small("archived")],
      [counted(row.designs)],
      [counted(row.front)],
      [row.summary],
      [make("button", { className: "quiet", onClick: toggle, "aria-expanded": isOpen }, isOpen ? "Close" : "Manage")],
    ];
    return make(
      React.Fragment,
      null,
      make("tr", null, ...cells.map((parts, at) => make("td", { className: COLUMNS[at]?.[2] }, ...parts))),
      isOpen && make("tr", { className: "opened" }, make("td", { colSpan: cells.length }, make(RunActions, { ...row, after: refresh }))),
    );
  }

  function RunList({ rows: first, stamp: firstStamp }) {
    const [rows, setRows] = React.useState(first);
    const [search, setSearch] = React.useState(new URLSearchParams(location.search).get("search") ?? "");
    React.useEffect(() => history.replaceState(null, "", search ? `/?${new URLSearchParams({ search })}` : "/"), [search]);
    const [[column, direction], setOrder] = React.useState(["started", -1]);
    const [withArchived, setWithArchived] = React.useState(false);
    const [opened, setOpened] = React.useState(null);
    const stamp = React.useRef(firstStamp);
    const address = () => `/api/runs?stamp=${stamp.current}`;
    function tell(answer) {
      stamp.current = answer.stamp;
      if (answer.rows) setRows(answer.rows);
    }
    React.useEffect(() => void (drawbar.watch = { address, tell }), []);
    const refresh = async () => tell(await (await drawbar.ask(address())).json());

    const words = search.toLowerCase().replaceAll("_", " ").split(/\s+/);
    const textOf = (row) => [row.run, row.problem, row.apart, row.status, row.note].join(" ").toLowerCase().replaceAll("_", " ");
    function has(row, word) {
      if (/^\d+(\.\d+)?$/.test(word)) return (textOf(row).match(/\d+(\.\d+)?/g) ?? []).includes(word);
      return textOf(row).includes(word) || (/\d[-:]\d/.test(word) && row.started.includes(word));
    }
    const shown = rows.filter((row) => (withArchived || !row.archived) && words.every((word) => has(row, word)));
    shown.sort((a, b) => direction * collator.compare(String(a[column] ?? ""), String(b[column] ?? "")));
    const heading = ([key, label, kind]) =>
      make(
        "th",
        { key, className: kind },
        make("button", { className: "quiet", onClick: () => setOrder([key, key === column ? -direction : 1]) }, label, key === column ? (direction > 0 ? " ↑" : " ↓") : ""),
      );
    const archived = rows.filter((row) => row.archived).length;
    if (!rows.length) {
      return make("section", { className: "card" }, make("h3", null, "No runs yet"), make("p", null, "Press New run, or in a terminal type: ", make("code", null, "drawbar run converter")));
    }
    return make(
      "section",
      { className: "card", id: "listing" },
      make(
        "div",
        { className: "line" },
        make("input", { className: "box search", type: "search", defaultValue: search, placeholder: "Search names, files, parameters and notes", onInput: (event) => setSearch(event.target.value) }),
        make("span", { className: "hint" }, `${shown.length} of ${rows.length} runs`),
        archived > 0 && make("label", null, make("input", { type: "checkbox", onChange: (event) => setWithArchived(event.target.checked) }), ` show ${archived} archived`),
      ),
      make(
        "table",
        null,
        make("thead", null, make("tr", null, ...COLUMNS.map(heading), make("th"))),
        make("tbody", null, shown.map((row) => make(Row, { key: row.run, row, refresh, isOpen: opened === row.run, toggle: () => setOpened(opened === row.run ? null : row.run) }))),
      ),
    );
  }

  window.drawbar_parts = Object.assign(window.drawbar_parts || {}, { RunList, RunActions });
})();
