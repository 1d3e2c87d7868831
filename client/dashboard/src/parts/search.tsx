import type { JSX } from "preact";
import { useRef } from "preact/hooks";
import { amend } from "../state/route";
import { stepThroughRows, useKeys } from "./keys";

/** Whether a text has every word of the query, in any case. */
export function matcher(query = ""): (text: () => string) => boolean {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  return (text) => {
    const lower = words.length > 0 ? text().toLowerCase() : "";
    return words.every((word) => lower.includes(word));
  };
}

/** The view's search box, whose text is the parameter `q`. */
export function Search({ label, query = "" }: { label: string; query: string | undefined }): JSX.Element {
  const input = useRef<HTMLInputElement>(null);
  useKeys({ "/": () => input.current?.select() });
  return (
    <input
      ref={input}
      type="search"
      class="search"
      aria-label={label}
      placeholder={`${label}  ( / )`}
      value={query}
      onInput={(event) => amend({ q: event.currentTarget.value })}
      onKeyDown={(event) => {
        if (event.key !== "ArrowDown" && event.key !== "Enter") return;
        event.preventDefault();
        stepThroughRows(1);
      }}
    />
  );
}
