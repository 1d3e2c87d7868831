// Every browser test gets a server of its own, and fails on any script error, alert or breach of policy.
import { test as base, expect, type Locator, type Page } from "@playwright/test";
import { writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { run, Server } from "./programs";
import { plantFile, type Rig } from "./rig";

export const MARKUP = "<img src=x onerror=alert(1)>";

/** Writes a file for the test that is running, and returns its path. */
export function file(name: string, text: string): string {
  const path = test.info().outputPath(name);
  writeFileSync(path, text);
  return path;
}

export const test = base.extend<{ server: Server; mishaps: string[] }>({
  // Playwright reads a fixture's needs from this pattern.
  // eslint-disable-next-line no-empty-pattern
  server: async ({}, use) => {
    const server = new Server();
    await use(server);
    await server.end();
  },
  mishaps: [
    async ({ context }, use) => {
      const mishaps: string[] = [];
      await context.exposeFunction("noteMishap", (what: string) => mishaps.push(what));
      await context.addInitScript(
        `addEventListener("securitypolicyviolation", (event) => noteMishap("breach of " + event.violatedDirective))`,
      );
      context.on("weberror", (error) => mishaps.push(String(error.error().stack)));
      context.on("dialog", (dialog) => {
        mishaps.push(`alert ${dialog.message()}`);
        void dialog.dismiss();
      });
      await use(mishaps);
      expect(mishaps).toEqual([]);
    },
    { auto: true },
  ],
});

export async function replay(server: Server, rig: Rig, log: string): Promise<void> {
  await server.command("replay", file("plant.yaml", plantFile(rig)), file("log.csv", log));
}

/** Runs a command with --report, and opens what it wrote. Returns what it printed. */
export async function openReport(page: Page, ...args: string[]): Promise<string> {
  const path = test.info().outputPath(`${args[0] ?? ""}.html`);
  const printed = await run("faultline", [...args, "--report", path]);
  await page.goto(pathToFileURL(path).href);
  return printed;
}

export function alarmRows(page: Page): Locator {
  return page.getByRole("list", { name: "Alarms" }).getByRole("listitem");
}

export function plantRows(page: Page): Locator {
  return page.getByRole("list", { name: "Plants" }).getByRole("listitem");
}

export function chart(page: Page, name: string): Locator {
  return page.getByRole("figure").filter({ has: page.getByRole("img", { name, exact: true }) });
}

/** The cursors of the history on the page, oldest first. */
export async function shownCursors(page: Page): Promise<number[]> {
  const cursors = await page
    .locator("[data-cursor]")
    .evaluateAll((rows) => rows.map((row) => Number(row.dataset.cursor)));
  return cursors.reverse();
}

export async function acknowledge(page: Page, row: Locator, comment: string): Promise<void> {
  await row.getByRole("button", { name: "Acknowledge" }).click();
  await page.getByLabel("Your name").fill("Ana");
  await page.getByLabel("Comment").fill(comment);
  await page.keyboard.press("Enter");
  await expect(page.getByRole("dialog")).toHaveCount(0);
}

/** For each hundredth of a chart's width, how high its dark grey lines reach, from 0 to 1. -1 where there are none. */
export function inkHeights(figure: Locator): Promise<number[]> {
  return figure.evaluate((element) => {
    const [canvas, area] = [element.querySelector("canvas"), element.querySelector<HTMLElement>(".u-over")];
    if (!canvas || !area) return [];
    const { offsetLeft: left, offsetTop: top, offsetWidth: width, offsetHeight: height } = area;
    const pixels = canvas.getContext("2d")?.getImageData(left, top, width, height).data ?? [];
    const heights = Array.from({ length: 100 }, () => -1);
    for (let pixel = width * height - 1; pixel >= 0; pixel--) {
      const [red = 255, , , alpha = 0] = pixels.slice(4 * pixel, 4 * pixel + 4);
      if (red < 170 && alpha > 100)
        heights[Math.floor((100 * (pixel % width)) / width)] = 1 - Math.floor(pixel / width) / height;
    }
    return heights;
  });
}
