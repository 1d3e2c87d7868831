// When a page may call again, and when it may hold a stream open.

/** Resolves after a time, or at once when `signal` aborts or the page comes back into view. */
export function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => {
      clearTimeout(timer);
      signal.removeEventListener("abort", done);
      document.removeEventListener("visibilitychange", done);
      resolve();
    };
    const timer = setTimeout(done, signal.aborted ? 0 : milliseconds);
    signal.addEventListener("abort", done);
    document.addEventListener("visibilitychange", done);
  });
}

/**
 * Runs `step` until `signal` aborts. It returns the milliseconds to wait before the next. After a
 * failure the wait grows to 3 s, with jitter, so that pages do not all return at once.
 */
export async function repeat(
  signal: AbortSignal,
  step: () => Promise<number>,
  failed: (error: unknown) => void,
): Promise<void> {
  const stopped = (): boolean => signal.aborted;
  for (let failures = 0; !stopped();) {
    const began = performance.now();
    let wait: number;
    try {
      wait = await step();
      failures = 0;
    } catch (error) {
      if (stopped()) return;
      failed(error);
      failures = performance.now() - began > 15_000 ? 1 : failures + 1;
      wait = Math.min(3000, 200 * 2 ** failures) * (0.5 + Math.random() / 2);
    }
    await pause(wait, signal);
  }
}

// A browser opens 6 connections to a server, over all its windows. Streams may take 4 of them.
const SLOTS = { alarms: 1, results: 3 };

/**
 * Runs `stream` if a connection can be spared, and returns whether it ran. If not, the caller must
 * poll. Results are streamed only while the page is in view. Alarms go on while it is hidden, since
 * a browser slows a hidden page's timers, but only where locks can keep count of the connections.
 */
export async function holdStream(
  kind: keyof typeof SLOTS,
  signal: AbortSignal,
  stream: (signal: AbortSignal) => Promise<void>,
): Promise<boolean> {
  const needsView = kind === "results" || !isSecureContext;
  if (needsView && document.hidden) return false;
  const held = new AbortController();
  const release = (): void => held.abort();
  const run = async (): Promise<boolean> => {
    await stream(held.signal).catch((error: unknown) => {
      if (!held.signal.aborted) throw error;
    });
    return true;
  };
  signal.addEventListener("abort", release);
  if (needsView) document.addEventListener("visibilitychange", release);
  try {
    if (!isSecureContext) return await run();
    for (let slot = 0; slot < SLOTS[kind]; slot++) {
      if (await navigator.locks.request(`${kind} ${slot}`, { ifAvailable: true }, (lock) => lock && run())) return true;
    }
    return false;
  } finally {
    signal.removeEventListener("abort", release);
    document.removeEventListener("visibilitychange", release);
  }
}
