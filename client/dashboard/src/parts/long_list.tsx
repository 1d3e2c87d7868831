import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";

/** Rows kept beyond each end of the window, so that the keyboard always has a next one. */
const SPARE = 12;

interface Props<Item> {
  label: string;
  items: Item[];
  /** A keyed element. All must be equally high. */
  row: (item: Item, index: number) => JSX.Element;
}

/** A list that scrolls with the page, and holds only the rows that are near the window. */
export function LongList<Item>({ label, items, row }: Props<Item>): JSX.Element {
  const list = useRef<HTMLUListElement>(null);
  const [height, setHeight] = useState(40);
  const [top, setTop] = useState(0);
  const [room, setRoom] = useState(30);
  useLayoutEffect(() => {
    const measure = (): void => {
      const each = list.current?.firstElementChild?.getBoundingClientRect().height;
      if (!list.current || !each) return;
      setHeight(Math.round(each * 64) / 64);
      setTop(Math.floor(-list.current.getBoundingClientRect().top / each));
      setRoom(Math.ceil(innerHeight / each));
    };
    measure();
    addEventListener("scroll", measure, { passive: true });
    addEventListener("resize", measure);
    return () => {
      removeEventListener("scroll", measure);
      removeEventListener("resize", measure);
    };
  }, [items.length]);
  const from = Math.max(0, Math.min(top, items.length - room) - SPARE);
  const to = Math.min(items.length, from + room + 2 * SPARE);
  return (
    <ul
      ref={list}
      class="long-list"
      aria-label={label}
      style={{ paddingTop: from * height, paddingBottom: (items.length - to) * height }}
    >
      {items.slice(from, to).map((item, offset) => row(item, from + offset))}
    </ul>
  );
}
