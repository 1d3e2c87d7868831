import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { figure } from "../words/numbers";
import { UNUSUAL } from "./disturbance";
import { at } from "./points";

interface Props {
  inputs: string[];
  outputs: string[];
  /** One per output. */
  disturbance: number[];
  suspects: string[];
  shown: string[];
  /** `undefined` leaves the choice to the page. */
  choose: (names: string[] | undefined) => void;
  mostDisturbed: string[];
}

/** Chooses which of many channels are drawn, and shows where something is happening. */
export function ChannelPicker({
  inputs,
  outputs,
  disturbance,
  suspects,
  shown,
  choose,
  mostDisturbed,
}: Props): JSX.Element {
  const [query, setQuery] = useState("");
  const all = [...outputs, ...inputs];
  const matching = all.filter((name) => name.toLowerCase().includes(query.trim().toLowerCase()));
  return (
    <section class="panel picker" aria-label="Channels">
      <div class="row">
        <h2>Channels</h2>
        <span class="muted grow">
          {shown.length} of {all.length} drawn. σ is the largest residual in view, in usual deviations.
        </span>
        <input
          type="search"
          aria-label="Find a channel"
          placeholder="Find a channel"
          value={query}
          onInput={(event) => setQuery(event.currentTarget.value)}
        />
        <div class="segments">
          <button onClick={() => choose(undefined)}>Default</button>
          <button onClick={() => choose(mostDisturbed)}>Most disturbed</button>
          <button onClick={() => choose(matching)}>{query.trim() ? "All found" : "All"}</button>
        </div>
      </div>
      <div class="tiles">
        {matching.map((name) => {
          const size = at(disturbance, outputs.indexOf(name));
          const drawn = shown.includes(name);
          const note = !outputs.includes(name)
            ? "input"
            : Number.isNaN(size)
              ? "no value"
              : `${size < 10 ? size.toFixed(1) : figure(size, 2)} σ`;
          return (
            <label key={name} class={size >= UNUSUAL || suspects.includes(name) ? "tile unusual" : "tile"} title={name}>
              <input
                type="checkbox"
                checked={drawn}
                onChange={() => choose(drawn ? shown.filter((other) => other !== name) : [...shown, name])}
              />
              <span class="clip grow">{name}</span>
              <span class="tile-note">
                {suspects.includes(name) && <span title="An alarm names it">⚑ </span>}
                {note}
              </span>
            </label>
          );
        })}
        {matching.length === 0 && <span class="muted">No channel matches.</span>}
      </div>
    </section>
  );
}
