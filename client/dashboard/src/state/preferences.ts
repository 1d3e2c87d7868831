// What this browser remembers of its user.
import type { Zone } from "../words/times";
import { Cell, useCell } from "./cell";

/** A cell that outlives the page, where the browser allows it. */
export function remembered(storage: "localStorage" | "sessionStorage", key: string, initial: string): Cell<string> {
  const name = `faultline.${key}`;
  try {
    const store = window[storage];
    const cell = new Cell(store.getItem(name) ?? initial);
    cell.subscribe(() => (cell.value === initial ? store.removeItem(name) : store.setItem(name, cell.value)));
    return cell;
  } catch {
    return new Cell(initial);
  }
}

/** "auto", "light" or "dark". */
export const themeChoice = remembered("localStorage", "theme", "auto");
/** "local" or "utc". */
export const zoneChoice = remembered("localStorage", "zone", "local");
/** The name under which alarms were last handled. */
export const operatorName = remembered("localStorage", "operator", "");

export function useZone(): Zone {
  return useCell(zoneChoice) === "utc" ? "utc" : "local";
}
