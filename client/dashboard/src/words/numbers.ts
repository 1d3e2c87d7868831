// Numbers for people: a decimal point in every locale, and no more digits than mean something.

export function count(value: number | string): string {
  return Number(value).toLocaleString("en-US");
}

export function counted(value: number | string, noun: string): string {
  return `${count(value)} ${noun}${Number(value) === 1 ? "" : "s"}`;
}

/** To `digits` significant digits, but with all those before the point. */
export function figure(value: number, digits = 3): string {
  if (Number.isNaN(value)) return "–";
  if (!Number.isFinite(value)) return value > 0 ? "∞" : "-∞";
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e9)) return value.toExponential(digits - 1).replace(/\.?0*e\+?/, "e");
  return String(size >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits)));
}

/** With as many digits as it takes to show a difference of `step`. */
export function toStep(value: number, step: number): string {
  const size = Math.abs(value);
  const place = Math.floor(Math.log10(step) + 1e-9);
  if (!Number.isFinite(value) || !Number.isFinite(place)) return figure(value, 5);
  if (size < step / 2) return "0";
  if (size >= 1e7 || (size < 1e-3 && place < -5))
    return figure(value, Math.min(15, Math.max(1, Math.floor(Math.log10(size)) - place + 1)));
  return value.toFixed(Math.min(20, Math.max(0, -place)));
}

/** A value on a chart whose axis spans `range`. An outlier that stretches the axis takes no digit from the others. */
export function reading(value: number, range: number): string {
  return toStep(value, Math.min(range, Math.abs(value)) / 100);
}

/** The first few, and how many more there are: "a, b and 3 more". */
export function abridged(items: string[], most: number, between: string, beforeRest: string): string {
  return items.slice(0, most).join(between) + (items.length > most ? `${beforeRest}${items.length - most} more` : "");
}

export function withUnit(text: string, unit: string): string {
  return unit ? `${text} ${unit}` : text;
}

/** Only a whole share reads as 100%. */
export function percent(share: number): string {
  if (Number.isNaN(share)) return "–";
  const text = figure(100 * share);
  return `${text === "100" && share < 1 - 1e-9 ? "99.9" : text}%`;
}

/** A share that is required or reached: rounded down, so that it never reads as more than it is. */
export function reach(share: number): string {
  if (share > 0 && share < 1e-8) return "any";
  return percent(share < 0.01 ? share : Math.floor(1000 * share + 1e-5) / 1000);
}

export function money(cost: number): string {
  return cost.toLocaleString("en-US", { maximumSignificantDigits: 10 });
}
