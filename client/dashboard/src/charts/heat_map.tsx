import type { JSX } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { Analysis, DistinguishabilityTable } from "../api/messages";
import { count, figure } from "../words/numbers";
import { at } from "./points";

/** Above this many faults the cells are too small for numbers. */
const ROOMY = 14;
const MOST_FAULTS = 100;
const SHADES = 6;

/** The value from which each shade but the darkest starts: even steps of the table's own logarithmic range. */
function shadeEdges(table: DistinguishabilityTable): number[] {
  const values = table.rows.flatMap((row) => row.values.map(Number)).filter((value) => value > 0 && value < Infinity);
  const top = values.reduce((most, value) => Math.max(most, value), 0) || 1;
  const least = values.reduce((lowest, value) => Math.min(lowest, value), top);
  const ratio = Math.max(10, Math.min(1e6, top / least)) ** (1 / SHADES);
  return Array.from({ length: SHADES - 1 }, (_, i) => Number((top / ratio ** (i + 1)).toPrecision(2)));
}

/** The weaker a pair, the more it stands out. */
function shadeOf(value: number, edges: number[]): string {
  return value > 0 ? `shade-${edges.filter((edge) => value < edge).length}` : "confused";
}

function meaning(fault: string, other: string, value: number): string {
  if (!(value > 0)) return `${fault} cannot be told from ${other}.`;
  return `${fault} from ${other}: D = ${figure(value, 4)}, a fault-to-noise ratio of ${figure(Math.sqrt(2 * value))}.`;
}

interface Props {
  table: DistinguishabilityTable;
  against?: Analysis["against"];
}

function grid({ table, against }: Props, edges: number[], say: (words: string) => void): JSX.Element {
  const rows = table.faults.map((name, index) => {
    const values = table.rows[index]?.values.map(Number) ?? [];
    return { name, index, values, weakest: Math.min(...values.filter((_, column) => column !== index + 1)) };
  });
  const shown = rows
    .sort((a, b) => a.weakest - b.weakest)
    .slice(0, MOST_FAULTS)
    .sort((a, b) => a.index - b.index);
  type Row = (typeof rows)[number];
  const columns = [
    { name: "healthy", value: (row: Row): number | undefined => at(row.values, 0) },
    ...shown.map(({ name, index }) => ({
      name,
      value: (row: Row) => (row.index === index ? undefined : at(row.values, index + 1)),
    })),
    ...(against ?? []).map((set) => ({
      name: set.faults.join(" + "),
      value: (row: Row) => (set.faults.includes(row.name) ? undefined : Number(set.distinguishability[row.index])),
    })),
  ];
  const roomy = shown.length <= ROOMY;
  const upright = !roomy || columns.reduce((letters, { name }) => letters + Math.max(7, name.length), 0) > 75;
  return (
    <table
      class={`heat ${roomy ? "" : "dense"} ${upright ? "upright" : ""}`}
      aria-label="Distinguishability"
      onPointerOver={(event) => say((event.target as HTMLElement).title)}
      onPointerLeave={() => say("")}
    >
      <thead>
        <tr>
          <td />
          {columns.map(({ name }, column) => (
            <th key={column} scope="col" title={name}>
              <span>{name}</span>
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {shown.map((row) => (
          <tr key={row.index}>
            <th scope="row" title={row.name}>
              <span>{row.name}</span>
            </th>
            {columns.map((column, place) => {
              const value = column.value(row);
              if (value === undefined) return <td key={place} class="itself" />;
              return (
                <td key={place} class={shadeOf(value, edges)} title={meaning(row.name, column.name, value)}>
                  {value > 0 ? roomy && figure(value) : "✕"}
                </td>
              );
            })}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

/** How well each row's fault can be told from each column. It is a table, so it reads without colour. */
export function HeatMap({ table, against }: Props): JSX.Element {
  const [said, say] = useState("");
  const edges = useMemo(() => shadeEdges(table), [table]);
  const cells = useMemo(() => grid({ table, against }, edges, say), [table, against, edges]);
  return (
    <div class="stack">
      <div class="scroller" tabIndex={0} role="group" aria-label="Heat map">
        {cells}
      </div>
      <div class="row legend">
        <span class="key">
          <i class="swatch block confused" /> ✕ cannot be told apart
        </span>
        {[...edges.map((edge) => `from ${figure(edge)}`), `under ${figure(at(edges, SHADES - 2))}`]
          .map((name, shade) => (
            <span key={name} class="key">
              <i class={`swatch block shade-${shade}`} />
              {name}
            </span>
          ))
          .reverse()}
      </div>
      <p class="muted">
        {said || "Each cell is the distinguishability D of the row's fault from the column. Higher is easier."}
        {table.faults.length > MOST_FAULTS &&
          ` These are the ${MOST_FAULTS} of ${count(table.faults.length)} faults that have the weakest pairs.`}
      </p>
    </div>
  );
}
