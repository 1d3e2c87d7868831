import type { Scene } from "./plot";
import type { Range } from "./points";
import { decadeTicks, roundTicks } from "./ticks";

export function linearAxis(y: Range): Pick<Scene, "y" | "yTicks"> {
  return { y, yTicks: (pixels) => roundTicks(y, pixels / 20) };
}

/** An axis that keeps a threshold in sight: linear, or logarithmic above it if the peak is far off. */
export function thresholdAxis(
  threshold: number,
  [low, high]: Range,
): Pick<Scene, "y" | "yTicks"> & { scale: (value: number) => number; compressed: boolean } {
  const knee = threshold > 0 ? threshold : 1;
  const top = Math.min(1e300, Math.max(1.15 * knee, high));
  if (top < 12 * knee)
    return { ...linearAxis([Math.min(low, -top / 30), 1.08 * top]), scale: (value) => value, compressed: false };
  const scale = (value: number): number => Math.asinh(value / knee);
  return {
    y: [Math.min(scale(Math.min(low, 0)), -scale(top) / 30), 1.08 * scale(top)],
    yTicks: (pixels) => decadeTicks(knee, top, pixels / 20),
    scale,
    compressed: true,
  };
}
