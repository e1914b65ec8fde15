// Everything that is typed goes through these boxes. The browser owns their text, so a slow page cannot scramble it,
// and a click waits until what was typed has arrived.
(function () {
  const drawbar = (window.drawbar = window.drawbar || {});
  const make = React.createElement;
  const PAUSE = 200; // ms without a key, before a box reports
  const LONGEST_WAIT = 1500; // ms that a click is held back
  const unsent = new Set();

  // The page sets `isBehind` while it has yet to take up a box's report.
  drawbar.isBehind = false;
  drawbar.uploads = 0; // under way; a click waits for these however long they take

  function flush() {
    const hadAny = unsent.size > 0;
    [...unsent].forEach((send) => send());
    return hadAny;
  }

  let isReplaying = false;
  document.addEventListener(
    "click",
    (event) => {
      const target = event.target.closest("a, button");
      if (!target || isReplaying || !(flush() || drawbar.isBehind || drawbar.uploads)) return;
      event.preventDefault();
      event.stopPropagation();
      const end = Date.now() + LONGEST_WAIT;
      (function replay() {
        if (drawbar.uploads || (drawbar.isBehind && Date.now() < end)) return setTimeout(replay, 15);
        setTimeout(() => {
          isReplaying = true;
          (target.isConnected ? target : document.getElementById(target.id))?.click();
          isReplaying = false;
        });
      })();
    },
    true,
  );
  window.addEventListener("pagehide", flush);

  // Gives a function to call on each key. `report` is called after a pause, or sooner if an action needs it.
  function useReports(report) {
    const latest = React.useRef(report);
    latest.current = report;
    return React.useMemo(() => {
      let timer;
      function send() {
        clearTimeout(timer);
        if (unsent.delete(send)) latest.current();
      }
      function typed() {
        clearTimeout(timer);
        unsent.add(send);
        timer = setTimeout(send, PAUSE);
      }
      return { typed, send, isWaiting: () => unsent.has(send) };
    }, []);
  }

  // `stored` is the text that the box should have. It replaces the user's only if that has been reported.
  function Text({ stored, report, lines, onKey, holds, ...rest }) {
    const element = React.useRef();
    const reports = useReports(() => report(text.current));
    const text = React.useRef(stored);
    React.useEffect(() => {
      if (reports.isWaiting() || holds?.() || element.current.value === stored) return;
      element.current.value = text.current = stored;
    }, [stored]);
    React.useEffect(() => reports.send, []);
    return make(lines ? "textarea" : "input", {
      ...rest,
      ref: element,
      rows: lines,
      className: "box",
      autoComplete: "off",
      spellCheck: false,
      defaultValue: stored,
      onInput: (event) => {
        text.current = event.target.value;
        reports.typed();
        onKey?.(text.current);
      },
      onBlur: reports.send,
      onKeyDown: (event) => event.key === "Enter" && reports.send(),
    });
  }

  function Box({ id, value, setProps, name, placeholder, title, disabled, lines, steers }) {
    function report(text) {
      if (text === (value ?? "")) return;
      if (steers) drawbar.isBehind = true;
      setProps({ value: text });
    }
    const onKey = steers && id.side ? (text) => drawbar.previewLimit(id, text) : undefined;
    return make(Text, { stored: value ?? "", report, onKey, name, placeholder, title, disabled, lines });
  }

  // A pin's note, or with no design the run's own. It goes to the server by the outbox, and not through Dash.
  function Note({ run, design, value, placeholder }) {
    const [stored, setStored] = React.useState(() => drawbar.outbox.textOf(run, design) ?? value);
    const known = React.useRef(value);
    React.useEffect(() => {
      if (drawbar.outbox.textOf(run, design) !== undefined) return;
      if (value !== known.current && !drawbar.outbox.hasSent(run, design, value)) setStored((known.current = value));
    }, [value]);
    function report(text) {
      setStored(text);
      drawbar.outbox.put(run, design, text, known, setStored);
    }
    return make(Text, { stored, report, placeholder, maxLength: 2000 });
  }

  drawbar.Text = Text;
  drawbar.useReports = useReports;
  window.drawbar_parts = Object.assign(window.drawbar_parts || {}, {
    Box,
    Note: (props) => make(Note, { ...props, key: `${props.run} ${props.design}` }),
  });
})();
