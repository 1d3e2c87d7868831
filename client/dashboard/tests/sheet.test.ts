import { expect, type Locator } from "@playwright/test";
import { alarmRows, chart, file, openReport, test } from "./support/fixtures";
import { run } from "./support/programs";

/** Its faults are placed by shares of the width, and of the 400 scans. */
async function sheetFiles(width: number): Promise<[string, string]> {
  const plant = file(
    "plant.yaml",
    JSON.stringify({
      name: "mill",
      sample_time: 1,
      outputs: [{ name: "gauge", unit: "um", offset: 500 }],
      sheet: { width, A1: 0.4, A2: 0.2, C: 1, Q: 0.1, R: 4 },
      faults: [{ name: "gauge", sensor: "gauge" }],
    }),
  );
  const faults = [
    { sensor: "gauge", position: 0.75 * width, size: 10, from: 200 },
    { sensor: "gauge", across: [0.2 * width + 1, 0.3 * width], size: -8, from: 80, to: 119 },
  ];
  const scenario = file("scenario.yaml", JSON.stringify({ frames: 400, faults }));
  return [plant, file("log.csv", await run("faultline", ["simulate", plant, scenario]))];
}

/** Where a map is fully orange or blue, in shares of its plot: left, right, bottom and top, without a few strays. */
function patch(figure: Locator, colour: "orange" | "blue"): Promise<number[]> {
  return figure.evaluate((element, orange) => {
    const [canvas, area] = [element.querySelector("canvas"), element.querySelector<HTMLElement>(".u-over")];
    if (!canvas || !area) return [];
    // The alarms' flags are below the map.
    const [width, height] = [area.offsetWidth, area.offsetHeight - 15];
    const pixels = canvas.getContext("2d")?.getImageData(area.offsetLeft, area.offsetTop, width, height).data ?? [];
    const [xs, ys]: [number[], number[]] = [[], []];
    for (let pixel = 0; pixel < width * height; pixel++) {
      const [red = 0, green = 0, blue = 0, alpha = 0] = pixels.slice(4 * pixel, 4 * pixel + 4);
      if (alpha < 250 || (orange ? red - blue < 150 || green > 85 : blue - red < 120)) continue;
      xs.push((pixel % width) / width);
      ys.push(1 - Math.floor(pixel / width) / height);
    }
    return [xs, ys].flatMap((shares) => {
      shares.sort((a, b) => a - b);
      return [0.02, 0.98].map((quantile) => shares[Math.floor(quantile * shares.length)] ?? NaN);
    });
  }, colour === "orange");
}

async function expectBothFaults(map: Locator): Promise<void> {
  const near = (shares: number[]): unknown[] => shares.map((share) => expect.closeTo(share, 1));
  await expect.poll(() => patch(map, "orange")).toEqual(near([0.5, 1, 0.74, 0.75]));
  await expect.poll(() => patch(map, "blue")).toEqual(near([0.2, 0.3, 0.2, 0.3]));
}

test("the dashboard maps a sheet's residual, and says where its fault is", async ({ page, server }) => {
  await server.start();
  await server.command("replay", ...(await sheetFiles(40)));
  await page.goto(`${server.url}#/plant?name=mill`);
  await expect(
    alarmRows(page).filter({ hasText: /gauge reads (9\.\d+|10(\.\d)?) um high at position 30 / }),
  ).toHaveCount(1);
  const map = chart(page, "gauge: residual across the width");
  await expectBothFaults(map);
  await expect(map).toContainText(/largest [\d.]+ um at position 30/);
});

test("the report of a wide sheet still shows a streak of one position", async ({ page }) => {
  await openReport(page, "replay", ...(await sheetFiles(600)));
  await expect(alarmRows(page)).toHaveText([/um low at positions 121 to 180 /, /um high at position 450 /]);
  await expectBothFaults(chart(page, "gauge: residual across the width"));
  await expect(page.getByRole("figure")).toHaveCount(2);
});
