// The view and its filters are in the address, so that they can be bookmarked and sent on.
import { Cell } from "./cell";

type View = "fleet" | "plant" | "alarms" | "design";
export type Parameters = Record<string, string | undefined>;

export interface Route {
  view: View;
  parameters: Parameters;
}

function read(): Route {
  const [, name, query] = /^#\/(plant|alarms|design)?\??(.*)$/.exec(location.hash) ?? [];
  return { view: (name ?? "fleet") as View, parameters: Object.fromEntries(new URLSearchParams(query)) };
}

export const route = new Cell(read());
addEventListener("hashchange", () => route.set(read()));

export function address(view: View, parameters: Parameters = {}): string {
  const query = new URLSearchParams(
    Object.entries(parameters).flatMap(([key, value]) => (value ? [[key, value]] : [])),
  ).toString();
  return `#/${view === "fleet" ? "" : view}${query && `?${query}`}`;
}

/** Changes some parameters of the view, without a step in the browser's history. */
export function amend(changes: Parameters): void {
  history.replaceState(null, "", address(route.value.view, { ...route.value.parameters, ...changes }));
  route.set(read());
}
