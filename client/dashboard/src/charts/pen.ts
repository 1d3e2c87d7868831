// Drawing on a plot, in the units of its axes and in the page's colours.
import type { Box } from "./outline";
import type { Range } from "./points";

interface Stroke {
  /** The name of a custom property of the style sheet, without its dashes. */
  colour: string;
  width?: number;
  dash?: number[];
}

export class Pen {
  private readonly style: CSSStyleDeclaration;
  private readonly colours: Record<string, string> = {};

  /** The context's origin is the plot's top left corner, and its unit a CSS pixel. */
  constructor(
    readonly context: CanvasRenderingContext2D,
    readonly width: number,
    readonly height: number,
    private readonly across: Range,
    private readonly up: Range,
  ) {
    this.style = getComputedStyle(document.documentElement);
  }

  // Both are kept near the plot, since a canvas draws far coordinates slowly and wrongly.
  x(value: number): number {
    const share = (value - this.across[0]) / (this.across[1] - this.across[0]);
    return this.width * Math.max(-20, Math.min(20, share));
  }

  y(value: number): number {
    return this.height * Math.max(-20, Math.min(20, (this.up[1] - value) / (this.up[1] - this.up[0])));
  }

  /** The width of a pixel on the horizontal axis, rounded down to a power of two. */
  get grain(): number {
    return 2 ** Math.floor(Math.log2((this.across[1] - this.across[0]) / this.width));
  }

  colour(name: string): string {
    return (this.colours[name] ??= this.style.getPropertyValue(`--${name}`));
  }

  /** Through pixels. */
  line(corners: Range[], stroke: Stroke): void {
    this.context.beginPath();
    for (const [x, y] of corners) this.context.lineTo(x, y);
    this.use(stroke);
    this.context.stroke();
  }

  /** Of pixels. */
  area(corners: Range[], fill: string | CanvasPattern): void {
    this.context.beginPath();
    for (const [x, y] of corners) this.context.lineTo(x, y);
    this.context.fillStyle = typeof fill === "string" ? this.colour(fill) : fill;
    this.context.fill();
  }

  dot([x, y]: Range, radius: number, colour: string): void {
    this.context.beginPath();
    this.context.arc(x, y, radius, 0, 2 * Math.PI);
    this.context.fillStyle = this.colour(colour);
    this.context.fill();
  }

  level(value: number, stroke: Stroke): void {
    const y = Math.round(this.y(value)) + 0.5;
    this.line(
      [
        [0, y],
        [this.width, y],
      ],
      stroke,
    );
  }

  upright(value: number, stroke: Stroke): void {
    const x = Math.round(this.x(value)) + 0.5;
    this.line(
      [
        [x, 0],
        [x, this.height],
      ],
      stroke,
    );
  }

  /** Fills a range of the horizontal axis, at least a pixel wide. */
  shade([from, to]: Range, colour: string, top = 0, height = this.height): void {
    this.context.fillStyle = this.colour(colour);
    this.context.fillRect(this.x(from), top, Math.max(1, this.x(to) - this.x(from)), height);
  }

  /** The corners along the top or the bottom of some boxes. */
  edge(run: Box[], side: "low" | "high", scale: (value: number) => number): Range[] {
    return run.flatMap((box): Range[] => {
      const [left, right, y] = [this.x(box.first), this.x(box.last), this.y(scale(box[side]))];
      return right - left < 2
        ? [[(left + right) / 2, y]]
        : [
            [left, y],
            [right, y],
          ];
    });
  }

  /** A line where the boxes are single values, and a ribbon where they span some. */
  trend(runs: Box[][], stroke: Stroke, scale = (value: number): number => value): void {
    for (const run of runs) {
      const top = this.edge(run, "high", scale);
      const [only] = top;
      if (run.some((box) => box.low < box.high) && !stroke.dash) {
        const around = [...top, ...this.edge(run, "low", scale).reverse()];
        this.context.globalAlpha = 0.5;
        this.area(around, stroke.colour);
        this.context.globalAlpha = 1;
        this.line([...around, ...top.slice(0, 1)], stroke);
      } else if (only && top.length === 1) {
        this.dot(only, 1.5, stroke.colour);
      } else {
        this.line(top, stroke);
      }
    }
  }

  measure(text: string): number {
    this.context.font = `600 11px ${this.style.fontFamily}`;
    return this.context.measureText(text).width;
  }

  /** Writes on a patch of `ground`, whose top left corner is given in pixels. */
  tag(text: string, [x, y]: Range, colour: string, ground: string): void {
    this.context.fillStyle = this.colour(ground);
    this.context.fillRect(x, y, this.measure(text) + 8, 15);
    this.context.fillStyle = this.colour(colour);
    this.context.textAlign = "left";
    this.context.textBaseline = "middle";
    this.context.fillText(text, x + 4, y + 8);
  }

  /** Draws only inside a polygon of pixels. */
  inside(corners: Range[], draw: () => void): void {
    this.context.save();
    this.context.beginPath();
    for (const [x, y] of corners) this.context.lineTo(x, y);
    this.context.clip();
    draw();
    this.context.restore();
  }

  private use({ colour, width = 1, dash = [] }: Stroke): void {
    this.context.strokeStyle = this.colour(colour);
    this.context.lineWidth = width;
    this.context.lineJoin = "round";
    this.context.setLineDash(dash);
  }
}
