// The page's data, and the arithmetic on it. Names that users wrote are only ever values, never keys or markup.

async function unpack(id) {
  const bytes = Uint8Array.from(atob(document.getElementById(id).textContent), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

const content = await (await unpack("content")).json();
const numbers = new Float32Array(await (await unpack("numbers")).arrayBuffer());
const distinct = (values) => [...new Set(values)];
const sum = (values) => values.reduce((total, value) => total + value, 0);

function rowsOf(columns) {
  const cell = ({ name, values, labels }, at) => [name, labels ? labels[values[at]] : values[at]];
  columns.rows ??= columns[0].values.map((_, at) => Object.fromEntries(columns.map((column) => cell(column, at))));
  return columns.rows;
}

// An arm's difference from the baseline among the chosen people and years, or null if there are none or it is unknown.
function estimate(outcomes, measure, arm, { area, from, to, sex, group }) {
  const { axes, batches, t, few, more } = outcomes;
  const starts = new Map(outcomes.measures).get(measure);
  const kept = (key, keep) => axes[key].flatMap((value, at) => (value === null || keep(value) ? [at] : []));
  const [place] = kept("area", (value) => value === area);
  const years = kept("year", (year) => year >= from && year <= to);
  const sexes = kept("sex", (value) => sex === null || value === sex);
  const groups = kept("group", (value) => group === null || value === group);
  const [A, Y, S, G] = [axes.area.length, axes.year.length, axes.sex.length, axes.group.length];
  const armAt = axes.arm.indexOf(arm);
  const totals = new Array(batches).fill(0);
  let baseline = null;
  for (const y of place === undefined ? [] : years) {
    for (const s of sexes) {
      for (const g of groups) {
        const cell = ((place * Y + y) * S + s) * G + g;
        if (Number.isNaN(numbers[starts.baseline + cell])) continue;
        baseline += numbers[starts.baseline + cell];
        const first = starts.differences + (armAt * A * Y * S * G + cell) * batches;
        for (let batch = 0; batch < batches; batch++) totals[batch] += numbers[first + batch];
      }
    }
  }
  const difference = sum(totals);
  if (baseline === null || Number.isNaN(difference)) return null;
  let [lower, upper] = [null, null];
  const seen = totals.filter((total) => total !== 0).length;
  if (batches > 1 && seen > 0) {
    // As `_half_width` in outcomes.py.
    const unseen = seen <= few * batches ? (more * sum(totals.map((total) => total ** 2))) / seen : 0;
    const variance = sum(totals.map((total) => (total - difference / batches) ** 2)) / (batches - 1);
    const half = t * Math.sqrt(variance * batches + unseen);
    [lower, upper] = [difference - half, difference + half];
  } else if (starts.limits !== null && years[0] === 0) {
    const [s, g] = [sexes.length === S ? S : sexes[0], groups.length === G ? G : groups[0]];
    const at = starts.limits + 2 * ((((armAt * A + place) * Y + years.at(-1)) * (S + 1) + s) * (G + 1) + g);
    [lower, upper] = [numbers[at], numbers[at + 1]];
  }
  const rounded = (value) => (value === null ? null : Number(value.toPrecision(7)));
  return { baseline: rounded(baseline), difference: rounded(difference), lower: rounded(lower), upper: rounded(upper) };
}

// As `figure` in answer.py.
function figure(value, signed = false) {
  if (value === null) return "";
  const sign = value < 0 ? "−" : signed && value > 0 ? "+" : "";
  let size = Math.abs(value);
  if (size === 0) return "0";
  if (size >= 100 && size < 999999.5) return sign + Math.round(size).toLocaleString("en");
  size = Number(size.toPrecision(3));
  if (size < 1e-6) return sign + size.toExponential(2);
  const [divisor, word] = size >= 1e9 ? [1e9, "\xa0bn"] : size >= 1e6 ? [1e6, "\xa0m"] : [1, ""];
  return sign + (size / divisor).toLocaleString("en", { minimumSignificantDigits: 3, maximumSignificantDigits: 3 }) + word;
}

// Text that a spreadsheet would run as a formula starts with an apostrophe.
function csv(rows) {
  const cell = (value) => {
    if (typeof value !== "string") return value ?? "";
    return `"${value.replace(/^(\s*[=+\-@]|[\t\r])/, "'$1").replaceAll('"', '""')}"`;
  };
  const lines = [Object.keys(rows[0]), ...rows.map(Object.values)];
  return `\ufeff${lines.map((line) => line.map(cell).join(",")).join("\r\n")}\r\n`;
}
