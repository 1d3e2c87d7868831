import { useLayoutEffect, useState } from "preact/hooks";

/** A value that components can follow. */
export class Cell<T> {
  private readonly listeners = new Set<() => void>();

  constructor(private held: T) {}

  get value(): T {
    return this.held;
  }

  set(value: T): void {
    if (Object.is(value, this.held)) return;
    this.held = value;
    for (const listener of [...this.listeners]) listener();
  }

  /** Returns the function that ends the subscription. */
  subscribe(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }
}

export function useCell<T>(cell: Cell<T>): T {
  const [, setSeen] = useState({ value: cell.value });
  useLayoutEffect(() => {
    const notice = (): void => setSeen((seen) => (Object.is(seen.value, cell.value) ? seen : { value: cell.value }));
    notice();
    return cell.subscribe(notice);
  }, [cell]);
  return cell.value;
}
