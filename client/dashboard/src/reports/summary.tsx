import type { ComponentChildren, JSX } from "preact";

/** A report's answer in a sentence, and the figures behind it. */
export function Summary({
  facts,
  children,
}: {
  facts: Record<string, string>;
  children: ComponentChildren;
}): JSX.Element {
  return (
    <section class="panel" aria-label="Summary">
      <p class="lead">{children}</p>
      <dl class="facts">
        {Object.entries(facts).map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
      </dl>
    </section>
  );
}
