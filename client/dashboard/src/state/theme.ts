import { Cell } from "./cell";

/** The theme that is in force. Charts redraw when it changes. */
export const theme = new Cell("");

/** Keeps the page in the chosen theme, or in the system's while the choice is "auto". */
export function followTheme(choice: Cell<string>): void {
  const dark = matchMedia("(prefers-color-scheme: dark)");
  const apply = (): void => {
    const name = choice.value !== "auto" ? choice.value : dark.matches ? "dark" : "light";
    document.documentElement.dataset.theme = name;
    theme.set(name);
  };
  dark.addEventListener("change", apply);
  choice.subscribe(apply);
  apply();
}
