// A canvas with axes, a cursor and a selection, on uPlot. What is drawn on it is the caller's.
import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import uPlot from "uplot";
import { theme } from "../state/theme";
import { cancelPaint, paintSoon } from "./paint_queue";
import { Pen } from "./pen";
import type { Range } from "./points";
import type { Tick } from "./ticks";

export interface Scene {
  x: Range;
  y: Range;
  xTicks: (pixels: number) => Tick[];
  yTicks: (pixels: number) => Tick[];
  draw: (pen: Pen) => void;
}

interface Props {
  /** Called only when the plot is drawn, which it is not while it is out of view. */
  scene: () => Scene;
  height: number;
  /** Says what it shows to those who cannot see it. */
  label: string;
  /** Plots of one group share their cursor. */
  group?: string;
  onHover?: (x: number | undefined) => void;
  onSelect?: (range: Range) => void;
  onPick?: (x: number) => void;
}

const [AXIS_WIDTH, AXIS_HEIGHT, TOP, RIGHT] = [58, 22, 7, 14];
/** The pixels of a plot's height that are not for drawing on. */
export const MARGINS = TOP + AXIS_HEIGHT;

function options(width: number, props: () => Props, scene: () => Scene): uPlot.Options {
  const style = getComputedStyle(document.documentElement);
  const axis = (ticksOf: (plot: uPlot) => Tick[], size: number): uPlot.Axis => {
    let ticks: Tick[] = [];
    return {
      size,
      gap: 2,
      // uPlot gives up on an axis for which it finds no step of its own.
      space: 1e-9,
      font: `11px ${style.fontFamily}`,
      stroke: () => style.getPropertyValue("--muted"),
      grid: { width: 1, stroke: () => style.getPropertyValue("--grid") },
      ticks: { width: 1, size: 4, stroke: () => style.getPropertyValue("--grid") },
      splits: (plot) => (ticks = ticksOf(plot)).map(({ value }) => value),
      values: () => ticks.map(({ label }) => label),
    };
  };
  // uPlot's scales run from 0 to 1, so that no size of value or range can trouble them.
  const onScale = (ticks: Tick[], [from, to]: Range): Tick[] =>
    ticks
      .map(({ value, label }) => ({ value: (value - from) / (to - from), label }))
      .filter(({ value }) => value > -1e-6 && value < 1 + 1e-6);
  const xAt = (plot: uPlot, left: number): number => {
    const [from, to] = scene().x;
    return from + plot.posToVal(left, "x") * (to - from);
  };
  const { group, height, onSelect } = props();
  const range = (): uPlot.Range.MinMax => [0, 1];
  return {
    width,
    height,
    padding: [TOP, RIGHT, 0, 0],
    legend: { show: false },
    scales: { x: { time: false, range }, y: { range } },
    series: [{}, { paths: () => null, points: { show: false } }],
    axes: [
      axis((plot) => {
        const pixels = plot.width - AXIS_WIDTH - RIGHT;
        // A label at the right end must not be cut off.
        return onScale(scene().xTicks(pixels), scene().x).map((tick) =>
          (1 - tick.value) * pixels + RIGHT < 3.3 * tick.label.length ? { ...tick, label: "" } : tick,
        );
      }, AXIS_HEIGHT),
      axis((plot) => onScale(scene().yTicks(plot.height - MARGINS), scene().y), AXIS_WIDTH),
    ],
    cursor: {
      y: false,
      points: { show: false },
      drag: { x: Boolean(onSelect), y: false, setScale: false, dist: 4 },
      bind: { dblclick: () => null },
      ...(group && { sync: { key: group, filters: { pub: (type) => type === "mousemove" } } }),
    },
    hooks: {
      ready: [(plot) => plot.over.addEventListener("click", (event) => props().onPick?.(xAt(plot, event.offsetX)))],
      setCursor: [
        (plot) => props().onHover?.((plot.cursor.left ?? -1) < 0 ? undefined : xAt(plot, plot.cursor.left ?? 0)),
      ],
      setSelect: [
        (plot) => {
          const { left, width } = plot.select;
          plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
          if (width > 4) props().onSelect?.([xAt(plot, left), xAt(plot, left + width)]);
        },
      ],
      draw: [
        ({ ctx, bbox }) => {
          const ratio = uPlot.pxRatio;
          ctx.save();
          ctx.setTransform(ratio, 0, 0, ratio, bbox.left, bbox.top);
          const pen = new Pen(ctx, bbox.width / ratio, bbox.height / ratio, scene().x, scene().y);
          pen.inside(
            [
              [0, 0],
              [pen.width, 0],
              [pen.width, pen.height],
              [0, pen.height],
            ],
            () => scene().draw(pen),
          );
          ctx.restore();
        },
      ],
    },
  };
}

function widthOf(element: HTMLElement): number {
  return Math.max(120, element.clientWidth);
}

/** Puts a plot into an element, and keeps it fit for the element's width, the theme and printing. */
function mount(element: HTMLElement, props: () => Props): { update: () => void; remove: () => void } {
  let scene: Scene | undefined;
  let visible = true;
  let stale = false;
  const plot = new uPlot(
    options(widthOf(element), props, () => (scene ??= props().scene())),
    [
      [0, 1],
      [0, 1],
    ],
    element,
  );
  const paint = (): void => {
    scene = undefined;
    stale = false;
    const size = { width: widthOf(element), height: props().height };
    if (size.width !== plot.width || size.height !== plot.height) plot.setSize(size);
    else plot.redraw(false, true);
  };
  const update = (): void => {
    if (visible) paintSoon(paint);
    else stale = true;
  };
  const sight = new IntersectionObserver(
    (entries) => {
      visible = entries.at(-1)?.isIntersecting ?? true;
      if (stale) update();
    },
    { rootMargin: "200px" },
  );
  const size = new ResizeObserver(() => {
    if (widthOf(element) !== plot.width) paint();
  });
  const printing = matchMedia("print");
  sight.observe(element);
  size.observe(element);
  printing.addEventListener("change", paint);
  const unsubscribe = theme.subscribe(paint);
  return {
    update,
    remove: () => {
      cancelPaint(paint);
      unsubscribe();
      printing.removeEventListener("change", paint);
      size.disconnect();
      sight.disconnect();
      plot.destroy();
    },
  };
}

export function Plot(props: Props): JSX.Element {
  const element = useRef<HTMLDivElement>(null);
  const latest = useRef(props);
  const mounted = useRef<ReturnType<typeof mount>>();
  latest.current = props;
  useLayoutEffect(() => {
    if (element.current) (mounted.current ??= mount(element.current, () => latest.current)).update();
  });
  useLayoutEffect(() => () => mounted.current?.remove(), []);
  return <div class="plot" ref={element} role="img" aria-label={props.label} />;
}
