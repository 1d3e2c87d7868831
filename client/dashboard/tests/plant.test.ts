import { expect } from "@playwright/test";
import { alarmRows, chart, file, inkHeights, replay, test } from "./support/fixtures";
import { bias, BOILER, plantFile, rows } from "./support/rig";

test("the charts follow the stream, and can be paused and zoomed", async ({ page, server }) => {
  await server.start();
  const send = server.stream(file("plant.yaml", plantFile(BOILER)));
  send(rows(BOILER, 0, 121));
  await page.goto(`${server.url}#/plant?name=boiler`);
  const position = page.getByTestId("position");
  await expect(position).toHaveText("2030-01-02 08:30:00 to 08:32:00 UTC+05:30");

  await page.keyboard.press("p");
  send(rows(BOILER, 121, 241, bias(0, 3, 200)));
  await expect(alarmRows(page)).toHaveCount(1);
  await page.keyboard.press("+");
  await expect(position).toHaveText("2030-01-02 08:30:30 to 08:31:30 UTC+05:30");
  await page.keyboard.press("ArrowLeft");
  await expect(position).toHaveText("2030-01-02 08:30:15 to 08:31:15 UTC+05:30");
  await page.keyboard.press("p");
  await expect(position).toHaveText("2030-01-02 08:30:00 to 08:34:00 UTC+05:30");
  const top = chart(page, "top: measured against estimate");
  await expect(top).toContainText(/measured 5(3\.0|2\.9)\d.*estimate (50\.0|49\.9)\d/);
  await expect(chart(page, "glr: statistic against threshold")).toContainText(/over.*threshold 60/);

  // From a quarter of the way to a half, to within a frame.
  const { x, y, width } = (await top.locator(".u-over").boundingBox()) ?? { x: 0, y: 0, width: 0 };
  await page.mouse.move(x + width / 4, y + 20);
  await page.mouse.down();
  await page.mouse.move(x + width / 2, y + 20, { steps: 3 });
  await page.mouse.up();
  await page.mouse.move(0, 0);
  await expect(position).toHaveText(/08:31:0[01] to 08:3(1:59|2:00)/);

  await page.getByRole("button", { name: "Settings" }).click();
  await page.getByRole("button", { name: "UTC", exact: true }).click();
  await expect(position).toHaveText(/03:01:0[01] to .* UTC$/);
});

test("a page opened long after an alarm shows the frames around it", async ({ page, server }) => {
  await server.start();
  await replay(server, BOILER, rows(BOILER, 0, 20_000, bias(0, 1, 600, 660)));
  await page.goto(`${server.url}#/alarms`);
  await page.getByRole("link", { name: "boiler" }).click();
  await expect(page.getByTestId("position")).toHaveText(/08:39:00 to 08:42:0\d/);
  // The fault is the middle third of that, and the only thing that is high on the chart.
  await expect(async () => {
    const heights = await inkHeights(chart(page, "top: measured against estimate"));
    expect(Math.max(...heights.slice(0, 30), ...heights.slice(70))).toBeLessThan(0.4);
    expect(Math.min(...heights.slice(36, 62))).toBeGreaterThan(0.8);
  }).toPass();
});

test("gaps and missing values are drawn as gaps, and thinning keeps a spike", async ({ page, server }) => {
  await server.start();
  const errors = (frame: number, sensor: number): number =>
    sensor > 0 ? 0 : frame === 1050 ? 0.8 : frame >= 3000 && frame < 4000 ? NaN : 0;
  await replay(server, BOILER, rows(BOILER, 0, 6000, errors) + rows(BOILER, 7000, 10_000));
  await page.goto(`${server.url}#/plant?name=boiler`);
  await page.getByRole("button", { name: "All", exact: true }).click();
  await expect(page.getByTestId("position")).toContainText("08:30:00 to");
  const drawn = async (name: string): Promise<string> =>
    (await inkHeights(chart(page, name))).map((height) => (height < 0 ? " " : height > 0.8 ? "^" : "_")).join("");
  await expect.poll(() => drawn("top: measured against estimate")).toMatch(/^_{9}.\^._{48}. {8}._{30}$/);
  expect(await drawn("top: residual")).toMatch(/^\S{30}. {8}.\S{20}. {8}.\S{30}$/);
});

test("of 60 channels, the faulty one is drawn first, and any other can be found", async ({ page, server }) => {
  const wide = { name: "wide", sensors: Array.from({ length: 60 }, (_, i) => `TT-${i + 1}`) };
  await server.start();
  await replay(server, wide, rows(wide, 0, 300, bias(40, 1, 200)));
  await page.goto(`${server.url}#/plant?name=wide`);
  const charts = page.getByRole("region", { name: "Sensors" }).getByRole("figure");
  await expect(charts.first()).toContainText("TT-41");
  await expect(charts).toHaveCount(16);
  await page.getByLabel("Find a channel").fill("tt-57");
  await page.getByRole("button", { name: "All found" }).click();
  await expect(charts).toHaveText([/TT-57.*measured/, /TT-57.*residual/]);
});
