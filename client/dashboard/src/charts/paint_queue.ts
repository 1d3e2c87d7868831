// Paces the redrawing of plots, so that a slow machine shows fewer pictures and stays responsive.

/** After painting, the page rests for this many times as long, but no more than a second. */
const REST = 4;

const waiting = new Set<() => void>();
let restUntil = 0;

function flush(): void {
  const began = performance.now();
  const paints = [...waiting];
  waiting.clear();
  for (const paint of paints) paint();
  // uPlot draws in a microtask of its own, which runs before this one.
  queueMicrotask(() => (restUntil = performance.now() + Math.min(1000, REST * (performance.now() - began))));
}

export function paintSoon(paint: () => void): void {
  const rest = restUntil - performance.now();
  if (waiting.size === 0) {
    if (rest > 0) setTimeout(flush, rest);
    else queueMicrotask(flush);
  }
  waiting.add(paint);
}

export function cancelPaint(paint: () => void): void {
  waiting.delete(paint);
}
