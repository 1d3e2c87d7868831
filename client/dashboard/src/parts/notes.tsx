// Boxes that say something about a page as a whole.
import type { ComponentChildren, JSX } from "preact";
import type { Warning } from "../api/messages";
import { Shape } from "./badges";

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): JSX.Element {
  return (
    <div class="panel empty">
      <h2>{title}</h2>
      {children}
    </div>
  );
}

export function Problem({ children }: { children: ComponentChildren }): JSX.Element {
  return (
    <p class="problem" role="alert">
      <Shape name="medium" />
      <span>{children}</span>
    </p>
  );
}

export function Warnings({ warnings }: { warnings: (Warning | string)[] }): JSX.Element | null {
  const lines = new Set(
    warnings.map((warning) =>
      typeof warning === "string" ? warning : [warning.field, warning.message].filter(Boolean).join(": "),
    ),
  );
  if (lines.size === 0) return null;
  return (
    <section class="panel" aria-label="Warnings">
      <h2>Warnings</h2>
      <ul class="warnings">
        {[...lines].map((line) => (
          <li key={line}>
            <Shape name="medium" hollow />
            <span>{line}</span>
          </li>
        ))}
      </ul>
    </section>
  );
}
