import { Fragment, type JSX } from "preact";
import type { Caller } from "../api/messages";
import { Dialog } from "../parts/dialog";
import { type Cell, useCell } from "../state/cell";
import { themeChoice, zoneChoice } from "../state/preferences";
import { zoneName } from "../words/times";

const KEYS: [string[], string][] = [
  [["1", "2", "3"], "Fleet, Alarms, Design"],
  [["/"], "Search"],
  [["j", "k"], "The next row, or the one before. Enter opens it."],
  [["a", "s"], "Acknowledge or shelve the alarm in that row"],
  [["p"], "Pause or resume the charts"],
  [["+", "-"], "Zoom. Or drag across a chart."],
  [["←", "→"], "Earlier, later"],
  [["?"], "This dialog"],
];

function Choice({
  label,
  cell,
  options,
}: {
  label: string;
  cell: Cell<string>;
  options: Record<string, string>;
}): JSX.Element {
  const chosen = useCell(cell);
  return (
    <div class="row">
      <span class="grow">{label}</span>
      <div class="segments" role="group" aria-label={label}>
        {Object.entries(options).map(([value, name]) => (
          <button key={value} aria-pressed={value === chosen} onClick={() => cell.set(value)}>
            {name}
          </button>
        ))}
      </div>
    </div>
  );
}

export function SettingsDialog({ caller, close }: { caller: Caller; close: () => void }): JSX.Element {
  return (
    <Dialog title="Settings and keys" close={close}>
      <div class="stack">
        <Choice label="Theme" cell={themeChoice} options={{ auto: "System", light: "Light", dark: "Dark" }} />
        <Choice
          label="Times"
          cell={zoneChoice}
          options={{ local: `Local (${zoneName(Date.now() / 1000, "local")})`, utc: "UTC" }}
        />
        <dl class="keys">
          {KEYS.map(([keys, meaning]) => (
            <Fragment key={meaning}>
              <dt>
                {keys.map((key) => (
                  <kbd key={key}>{key}</kbd>
                ))}
              </dt>
              <dd>{meaning}</dd>
            </Fragment>
          ))}
        </dl>
        <div class="row">
          <span class="muted grow">Faultline {caller.version}</span>
          <button onClick={close}>Close</button>
        </div>
      </div>
    </Dialog>
  );
}
