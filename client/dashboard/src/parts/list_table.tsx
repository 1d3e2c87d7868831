import type { ComponentChildren, JSX } from "preact";

interface Props {
  label?: string;
  /** The cells of the heading row. */
  head: ComponentChildren;
  /** The rows. */
  children: ComponentChildren;
}

/** A table that scrolls sideways where the page is too narrow for it. */
export function ListTable({ label, head, children }: Props): JSX.Element {
  return (
    <div class="scroller">
      <table class="list" aria-label={label}>
        <thead>
          <tr>{head}</tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}
