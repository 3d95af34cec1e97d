// The filters, and which rows each figure shows for them.

const TICKED_AT_FIRST = 6;
const menus = Object.fromEntries(
  ["view", "area", "measure", "from", "to", "sex", "group"].map((id) => [id, document.getElementById(id)]),
);
const boxes = document.getElementById("arms");
const plain = (values) => values.map((value) => [value, String(value)]);
const ticks = document.getElementById("tick");
// A long name may wrap after an underscore or a dot.
const breakable = (name) => element("span", {}, ...name.split(/(?<=[_.])/).flatMap((part) => [part, element("wbr")]));
let view;
let figures = [];

function filters() {
  const state = Object.fromEntries(Object.entries(menus).map(([id, select]) => [id, chosen(select)]));
  const ticked = [...boxes.querySelectorAll("input")].map((box) => box.checked);
  return { ...state, arms: view.arms.filter((_, at) => ticked[at]) };
}

// Words for the filters that act on rows with these columns.
function scope(state, has) {
  const years = state.from === state.to ? `${state.from}` : `${state.from} to ${state.to}`;
  const group = state.group === null ? "all groups" : `group ${state.group}`;
  const words = { area: state.area, year: years, sex: state.sex ?? "both sexes", group };
  const left = view.arms.length - state.arms.length;
  words.arm = left ? `${state.arms.length} of ${view.arms.length} arms` : "";
  return Object.keys(words).flatMap((key) => (has(key) && words[key] ? [words[key]] : []));
}

function effectsTable(rows, name) {
  const headings = ["Arm", "Baseline", `Difference${rows.some((row) => row.lower !== null) ? " (95% interval)" : ""}`];
  const lines = rows.map((row) => {
    const limits = row.lower === null ? "" : `(${figure(row.lower, true)} to ${figure(row.upper, true)})`;
    const effect = [element("b", {}, figure(row.difference, true)), element("span", { className: "interval" }, limits)];
    const cells = [element("td", {}, figure(row.baseline)), element("td", {}, ...effect)];
    return element("tr", {}, element("th", { scope: "row" }, breakable(row[name])), ...cells);
  });
  const head = element("thead", {}, element("tr", {}, ...headings.map((text) => element("th", {}, text))));
  const table = element("table", {}, head, element("tbody", {}, ...lines));
  return element("div", { className: "scroll", tabIndex: 0 }, table);
}

// The chosen outcome, told apart by arm alone, or also by year or group.
function effects(by) {
  const state = filters();
  const { measure, area } = state;
  const { outcomes } = view;
  const name = new Map(view.measures).get(measure);
  const whole = rowsOf(view.summary).filter((row) => row.measure === measure && row.area === area);
  if (!outcomes || !new Map(outcomes.measures).has(measure)) {
    if (by !== "arm") return null;
    const rows = whole.filter((row) => state.arms.includes(row.arm) && row.difference !== null);
    const ignored = Object.values(view.options).some((values) => values.length > 1);
    const note = `${ignored ? "The filters for years, sex and group do not act on this outcome." : ""} ${view.intervals}`;
    return { rows, scope: [name, area, "the whole run"], note, table: effectsTable(rows, "arm") };
  }
  const has = (key) => key === "area" || outcomes.axes[key][0] !== null;
  const steps = {
    arm: [null],
    year: outcomes.axes.year.filter((year) => year !== null && year >= state.from && year <= state.to),
    group: outcomes.axes.group.filter((group) => group !== null && (state.group ?? group) === group),
  }[by];
  if (by !== "arm" && outcomes.axes[by].length < 2) return null;
  const rows = state.arms.flatMap((arm) =>
    steps.flatMap((step) => {
      const own = { ...state, ...{ year: { to: step }, group: { group: step } }[by] };
      const found = estimate(outcomes, measure, arm, own);
      // The summary's limits also allow for effects that the sample missed.
      const isWhole = own.sex === null && own.group === null && outcomes.axes.year.every((year) => year === null || (year >= own.from && year <= own.to));
      const summary = isWhole && outcomes.batches > 1 && whole.find((row) => row.arm === arm);
      if (found && summary) Object.assign(found, { lower: summary.lower, upper: summary.upper });
      const years = has("year") && { from: own.from, year: own.to };
      const people = { ...(has("sex") && { sex: own.sex ?? "all" }), ...(has("group") && { group: own.group ?? "all" }) };
      return found ? [{ arm, area, measure, unit: whole[0]?.unit, ...years, ...people, ...found }] : [];
    }),
  );
  const lacking = view.intervals && rows.some((row) => row.lower === null);
  const why = outcomes.batches > 1
    ? `${view.intervals} There is none where no simulated person's outcome differs, though a rare effect may exist.`
    : "There are intervals only for periods that start in the first year.";
  const intervals = lacking ? why : view.intervals;
  const left = state.arms.filter((arm) => !rows.some((row) => row.arm === arm));
  const unknown = rows.length && left.length ? `Not known for ${left.join(", ")}.` : "";
  const note = `${by === "arm" ? intervals : content.notes[by]} ${unknown}`;
  return { rows, scope: [name, ...scope(state, has)], note, table: by === "arm" ? effectsTable(rows, "arm") : null };
}

// Every run's arms, for the runs that have the chosen outcome in the same unit.
function acrossRuns() {
  const { measure, area, arms } = filters();
  const { unit } = rowsOf(view.summary).find((row) => row.measure === measure);
  const rows = content.views.flatMap((other) => {
    const place = other.areas.includes(area) ? area : other.areas[0];
    const wanted = (arm) => (view.arms.includes(arm) ? arms : other.arms).includes(arm);
    return rowsOf(other.summary)
      .filter((row) => row.measure === measure && row.unit === unit && row.area === place)
      .filter((row) => wanted(row.arm) && row.difference !== null)
      .map((row) => ({ name: `${other.name}: ${row.arm}${place === area ? "" : ` (${place})`}`, run: other.name, ...row }));
  });
  const note = "Runs that lack this outcome, or have it in another unit, are left out. Each run has its own baseline.";
  return { rows, scope: [new Map(view.measures).get(measure), "the whole of each run"], note, table: effectsTable(rows, "name") };
}

function modelFigure({ title, note, choose, spec, data }) {
  const has = (key) => data.some(({ name }) => name === key) && !choose.some(([column]) => column === key);
  const made = new Figure(title, spec, () => {
    const state = filters();
    const tests = {
      arm: (arm) => state.arms.includes(arm) || !view.arms.includes(arm),
      area: (area) => area === state.area,
      year: (year) => year === null || (year >= state.from && year <= state.to),
      sex: (sex) => state.sex === null || sex === state.sex,
      group: (group) => state.group === null || String(group) === state.group,
    };
    let rows = rowsOf(data);
    for (const key of Object.keys(tests).filter(has)) rows = rows.filter((row) => tests[key](row[key]));
    // Each menu offers only what the filters and the menus before it have left.
    const picked = choose.map(([column], at) => {
      fill(own[at], plain(distinct(rows.map((row) => row[column]))), chosen(own[at]));
      rows = rows.filter((row) => row[column] === chosen(own[at]));
      return own[at].choices.length ? [`${column === "group" ? "group " : ""}${chosen(own[at])}`] : [];
    });
    return { rows, scope: [...picked.flat(), ...scope(state, has)], note };
  });
  const own = choose.map(([, text]) => made.menu(text));
  return made;
}

function openView() {
  view = content.views[chosen(menus.view)];
  const { year, sex, group } = view.options;
  fill(menus.area, plain(view.areas), chosen(menus.area));
  fill(menus.measure, view.measures, chosen(menus.measure));
  fill(menus.from, plain(year), year[0]);
  fill(menus.to, plain(year), year.at(-1));
  fill(menus.sex, [[null, "Both"], ...plain(sex)], chosen(menus.sex));
  fill(menus.group, [[null, "All"], ...plain(group)], chosen(menus.group));
  const box = (at) => element("input", { type: "checkbox", checked: at < TICKED_AT_FIRST });
  boxes.replaceChildren(...view.arms.map((arm, at) => element("label", {}, box(at), breakable(arm))));
  boxes.parentElement.hidden = !view.arms.length;
  ticks.hidden = view.arms.length <= TICKED_AT_FIRST;
  for (const old of figures) old.embedded?.finalize();
  const kinds = view.measures.length ? ["arm", "year", "group"] : [];
  figures = kinds.map((by) => new Figure(content.titles[by], content.plots[by], () => effects(by)));
  if (kinds.length && content.views.length > 1) figures.splice(1, 0, new Figure("Runs compared", content.plots.run, acrossRuns));
  figures.push(...view.charts.map(modelFigure));
  document.getElementById("figures").replaceChildren(...figures.map((each) => each.node));
  document.getElementById("explore").hidden = !figures.length;
}

async function draw() {
  const state = filters();
  for (const node of document.querySelectorAll("[data-view]")) node.hidden = Number(node.dataset.view) !== state.view;
  for (const node of document.querySelectorAll("[data-area]")) node.hidden = node.dataset.area !== state.area;
  const order = view.arms.length <= content.palette.length ? view.arms : state.arms;
  for (const each of figures) await each.draw(order);
}

// Drawings take turns, so that quick changes cannot finish out of order.
let queue = Promise.resolve();
function refresh() {
  document.body.ariaBusy = "true";
  const mine = (queue = queue.then(draw).catch(reportError));
  mine.then(() => mine === queue && (document.body.ariaBusy = "false"));
}

document.addEventListener("change", ({ target }) => {
  if (target === menus.view) openView();
  if (chosen(menus.from) > chosen(menus.to)) menus.from.selectedIndex = menus.to.selectedIndex = target.selectedIndex;
  refresh();
});
ticks.addEventListener("click", ({ target }) => {
  if (!target.value) return;
  for (const box of boxes.querySelectorAll("input")) box.checked = target.value === "all";
  refresh();
});
let width = innerWidth;
addEventListener("resize", () => width !== innerWidth && ((width = innerWidth), refresh()));
fill(menus.view, content.views.map(({ name }, at) => [at, name]), 0);
openView();
refresh();
