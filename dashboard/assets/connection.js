// Talking to the server outside Dash: a heartbeat, notes that wait for it, downloads, and messages.
(function () {
  const drawbar = (window.drawbar = window.drawbar || {});
  const BEAT = 1000; // ms
  const OUTBOX = "drawbar notes";

  // A message at the foot of the window, where it is in view however the page is scrolled.
  function tell(kind, words, action) {
    const holder = document.getElementById("toasts") || document.body.appendChild(Object.assign(document.createElement("div"), { id: "toasts" }));
    holder.querySelector(`.${kind}`)?.remove();
    if (!words) return;
    const toast = Object.assign(document.createElement("div"), { className: `toast ${kind}`, textContent: words, role: "alert" });
    const buttons = [...(action ? [action] : []), ...(kind === "lost" ? [] : [["Close", () => {}]])];
    for (const [label, act] of buttons) {
      toast.append(Object.assign(document.createElement("button"), { textContent: label, onclick: () => (toast.remove(), act()) }));
    }
    holder.append(toast);
  }

  // Rejects with the server's own words, or without any if it does not answer.
  async function ask(address, options) {
    const response = await fetch(address, options).catch(() => null);
    if (!response) throw Object.assign(new Error("The connection to Drawbar is lost."), { isLost: true });
    if (!response.ok) throw new Error(await response.text());
    return response;
  }
  async function post(action, body) {
    const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body), keepalive: true };
    const answer = await (await ask(`/api/${action}`, options)).json();
    if (answer.refusal) throw new Error(answer.refusal);
    return answer;
  }

  // Notes wait here, also across a reload, until the server has them.
  const waiting = new Map(JSON.parse(sessionStorage.getItem(OUTBOX) || "[]"));
  const boxes = new Map();
  const sent = new Set();
  const keyOf = (run, design) => JSON.stringify([run, design ?? null]);
  const keep = () => sessionStorage.setItem(OUTBOX, JSON.stringify([...waiting]));
  let isSending = false;

  async function sendNotes() {
    if (isSending) return;
    isSending = true;
    try {
      while (waiting.size) {
        const [[key, letter]] = waiting;
        const { note, refusal } = await post("note", letter).catch((error) => (error.isLost ? Promise.reject(error) : { refusal: error.message }));
        if (refusal) {
          waiting.delete(key); // or it would hold up every later note
          tell("bad", `The note "${letter.note}" is not saved. ${refusal}`);
          continue;
        }
        const newer = waiting.get(key);
        sent.add(key + letter.note);
        if (boxes.has(key)) boxes.get(key).known.current = note;
        if (newer !== letter) {
          waiting.set(key, { ...newer, was: letter.note });
          continue;
        }
        waiting.delete(key);
        if (note !== letter.note) {
          boxes.get(key)?.show(note);
          tell("info", "That note had been changed in another tab. Both texts are kept.");
        }
      }
    } catch {
      // The heartbeat sends them again when the connection is back.
    } finally {
      isSending = false;
      keep();
    }
  }

  drawbar.outbox = {
    textOf: (run, design) => waiting.get(keyOf(run, design))?.note,
    hasSent: (run, design, note) => sent.has(keyOf(run, design) + note),
    put(run, design, note, known, show) {
      const key = keyOf(run, design);
      boxes.set(key, { known, show });
      waiting.set(key, { run, design: design ?? null, note, was: waiting.get(key)?.was ?? known.current });
      keep();
      sendNotes();
    },
    async emptied() {
      while (waiting.size && isSending) await new Promise((resolve) => setTimeout(resolve, 20));
    },
  };

  // Each page may set `drawbar.watch` to {address, tell, revive}: what to ask for, and what to do with the answer.
  async function beat() {
    try {
      const watch = drawbar.watch;
      const response = await ask(watch ? watch.address() : "/api/state");
      const wasLost = drawbar.isLost;
      drawbar.isLost = false;
      tell("lost", "");
      sendNotes();
      if (wasLost) drawbar.watch?.revive?.();
      watch?.tell?.(await response.json());
    } catch (error) {
      drawbar.isLost = Boolean(error.isLost);
      if (error.isLost) tell("lost", "The connection to Drawbar is lost. What you type is kept, and is sent when it is back.");
    }
    setTimeout(beat, BEAT);
  }
  setTimeout(beat, BEAT);

  // A fault in what was typed is shown on this page, and not in place of it.
  async function download(link) {
    link.classList.add("busy");
    try {
      await drawbar.outbox.emptied();
      const checked = await (await ask(`/api/check?${link.href.split("?")[1]}`)).json();
      if (checked.refusal) throw new Error(checked.refusal);
      tell("bad", "");
      if (!link.pathname.startsWith("/download/")) return location.assign(link.href);
      const response = await ask(link.href);
      const name = /filename="?([^";]+)/.exec(response.headers.get("Content-Disposition"))[1];
      Object.assign(document.createElement("a"), { href: URL.createObjectURL(await response.blob()), download: name }).click();
    } catch (error) {
      tell("bad", error.message);
    } finally {
      link.classList.remove("busy");
    }
  }
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a.takeaway");
    if (!link || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    download(link);
  });

  // One request at a time, so that the last view is the one that is stored.
  let keeping = Promise.resolve();
  const keepCriteria = (view) => (keeping = keeping.then(() => post("criteria", { view })).catch(() => {}));

  // The pages rewrite their own address. So after Back, only a fresh start makes the two agree.
  // The decision goes back too, or the fresh start would bring its later limits along.
  window.addEventListener("popstate", async (event) => {
    if (!event.isTrusted) return;
    drawbar.keepCriteria = () => {}; // the view that is being left must not come after
    const [{ href }, address] = [location, new URLSearchParams(location.search)];
    if (address.has("run") && !address.has("page")) await keepCriteria(location.search);
    history.replaceState(null, "", href); // the page may have rewritten it meanwhile
    location.reload();
  });
  window.addEventListener("pageshow", (event) => event.persisted && location.reload());

  Object.assign(drawbar, { tell, ask, post, keepCriteria });
})();
