// The evaluations as columns of numbers, and how a cell is shown, filtered and sorted.
const TYPES = { "<f8": Float64Array, "<i4": Int32Array, u1: Uint8Array };
const DIGITS = 8; // as many as the rest of the page shows

function bytes(base64) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(base64);
  const text = atob(base64), array = new Uint8Array(text.length);
  for (let place = 0; place < text.length; place++) array[place] = text.charCodeAt(place);
  return array;
}

// The column with a cell for each row. An empty one is NaN, and a text is its place in `texts`.
function unpacked({ present, values, type, ...column }, count) {
  const bits = bytes(present), numbers = new TYPES[type](bytes(values).buffer), cells = new Float64Array(count);
  for (let row = 0, next = 0; row < count; row++) cells[row] = (bits[row >> 3] >> (row & 7)) & 1 ? numbers[next++] : NaN;
  return { ...column, cells };
}

function cellText({ cells, texts }, row, isExact) {
  const value = cells[row], size = Math.abs(value);
  if (Number.isNaN(value)) return "";
  if (texts) return texts[value];
  const rounded = isExact || Number.isSafeInteger(value) ? value : Number(value.toPrecision(DIGITS));
  return size && (size < 1e-4 || size >= 1e16) ? rounded.toExponential() : String(rounded);
}

// A test of a cell's value, or null if the query makes no sense.
function filterOf(column, query) {
  return (column.texts ? textFilter : numberFilter)(column, query);
}

function textFilter({ texts }, query) {
  const fold = (text) => text.normalize("NFKC").toLowerCase(), whole = query.slice(1).trim(), part = fold(query);
  let isHit = (text) => fold(text).includes(part);
  if (query[0] === "=" && texts.includes(whole)) isHit = (text) => text === whole;
  else if (query[0] === "=" && !texts.some(isHit)) isHit = (text) => fold(text) === fold(whole);
  const hits = texts.map(isHit);
  return (value) => hits[value] === true;
}

// A number may be pasted from anywhere on the page: rounded, with its unit, or with commas between the thousands.
function numberFilter({ cells, unit }, query) {
  const [, relation, rest] = query.match(/^(<=|>=|<|>|=)?(.*)$/s);
  const texts = rest.split("..").map((text) => {
    const bare = unit && text.trim().endsWith(unit) ? text.trim().slice(0, -unit.length) : text;
    return bare.replaceAll("−", "-").replace(/,(?=\d{3}\b)/g, "").trim();
  });
  if (texts.some((text) => !text || Number.isNaN(Number(text))) || texts.length > (relation ? 1 : 2)) return null;
  const [low, high = low] = texts.map(Number).sort((a, b) => a - b);
  const typed = texts[0].replace(/e.*|\D/gi, "").replace(/^0+/, "").length;
  const near = (end, digits) => {
    const slack = 0.5000001 * 10 ** (Math.floor(Math.log10(Math.abs(end))) + 1 - digits);
    return (value) => value === end || (Math.abs(value - end) <= slack && !Number.isSafeInteger(value));
  };
  const [isLow, isHigh] = [low, high].map((end) => near(end, Math.max(typed, DIGITS)));
  if (texts.length === 2) return (value) => (low <= value && value <= high) || isLow(value) || isHigh(value);
  if (relation === "<" || relation === "<=") return (value) => (isLow(value) ? relation === "<=" : value < low);
  if (relation === ">" || relation === ">=") return (value) => (isLow(value) ? relation === ">=" : value > low);
  return cells.some(isLow) ? isLow : near(low, typed);
}

function sortKeys({ texts, cells }) {
  if (!texts) return cells;
  const { compare } = new Intl.Collator("en", { numeric: true }), ranks = [];
  [...texts.keys()].sort((a, b) => compare(texts[a], texts[b])).forEach((place, rank) => (ranks[place] = rank));
  return cells.map((place) => ranks[place] ?? NaN);
}
