// What Dash's tabs and sliders and the table lack for work by keyboard, and the families' hold on the scatter.
(function () {
  const dash = (window.dash_clientside = window.dash_clientside || {});
  const set = (element, name, value) => element.getAttribute(name) === value || element.setAttribute(name, value);

  function label() {
    for (const tab of document.querySelectorAll("#page .tab")) {
      set(tab, "role", "tab");
      set(tab, "tabindex", "0");
      set(tab, "aria-selected", String(tab.classList.contains("open")));
    }
    for (const row of document.querySelectorAll(".criterion")) {
      const name = row.querySelector(".line > span").textContent;
      const ends = ["at least", "at most"];
      row.querySelectorAll("[role=slider]").forEach((thumb, end) => set(thumb, "aria-label", `${name}, ${ends[end]}`));
      row.querySelectorAll("input.box").forEach((box, end) => set(box, "aria-label", `${name}, ${ends[end]}`));
    }
  }
  let timer = 0;
  const soon = () => (timer ||= setTimeout(() => ((timer = 0), label()), 100));
  new MutationObserver(soon).observe(document.documentElement, { childList: true, subtree: true });

  document.addEventListener("keydown", (event) => {
    const tab = event.target.closest?.("#page .tab");
    const beside = { ArrowLeft: tab?.previousElementSibling, ArrowRight: tab?.nextElementSibling }[event.key];
    if (tab && (event.key === "Enter" || event.key === " ")) (event.preventDefault(), tab.click());
    if (beside) (beside.focus(), beside.click());
    const row = event.key === "Enter" && event.target.closest?.("#grid .ag-row");
    if (row) dash.set_props({ state: "design" }, { data: Number(row.getAttribute("row-id")) });
  });

  function light({ target }) {
    const family = target.closest?.("[data-family]")?.dataset.family;
    for (const trace of document.querySelectorAll("#scatter .scatterlayer .trace")) {
      const group = trace.__data__[0].trace.legendgroup;
      trace.classList.toggle("dim", Boolean(family && group?.startsWith("family") && group !== `family ${family}`));
    }
  }
  document.addEventListener("pointerover", light);
  document.addEventListener("focusin", light);
})();
