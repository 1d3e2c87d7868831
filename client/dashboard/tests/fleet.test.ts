import { expect } from "@playwright/test";
import { file, plantRows, replay, test } from "./support/fixtures";
import { bias, BOILER, plantFile, rows } from "./support/rig";

const PUMPS = Number(process.env.FAULTLINE_PUMPS ?? 1000);

test("a large fleet is listed worst first, and can be searched and scrolled", async ({ page, server }) => {
  await server.start("--grace", "0", "--max-plants", String(PUMPS + 3));
  const model = { a: { scalar: 0.5 }, c: { scalar: 1 }, q: { scalar: 1 }, r: { scalar: 1 } };
  const plant = { sample_time: 1, states: ["x"], outputs: [{ name: "flow" }], model, detectors: { health: {} } };
  const create = async (pump: number): Promise<void> => {
    const response = await fetch(`${server.url}api/v1/PlantService/CreatePlant`, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ plant: { ...plant, name: `pump-${pump}` } }),
    });
    const answer = await response.text();
    if (!response.ok) throw new Error(answer);
  };
  for (let first = 1; first <= PUMPS; first += 8)
    await Promise.all(Array.from({ length: Math.min(8, PUMPS - first + 1) }, (_, i) => create(first + i)));
  await page.goto(server.url);
  await expect(plantRows(page).first()).toContainText("pump-1");
  await replay(server, { ...BOILER, name: "w-low", alarms: { severity: "low" } }, rows(BOILER, 0, 100, bias(0, 1, 50)));
  await replay(
    server,
    { ...BOILER, name: "y-high", alarms: { severity: "high" } },
    rows(BOILER, 0, 100, bias(0, 1, 50)),
  );
  server.stream(file("mute.yaml", plantFile({ ...BOILER, name: "x-mute", alarms: { silent_after: 0.2 } })))(
    rows(BOILER, 0, 100),
  );

  const top = async (): Promise<string[]> => (await plantRows(page).locator("b.clip").allTextContents()).slice(0, 5);
  await expect.poll(top).toEqual(["y-high", "x-mute", "w-low", "pump-1", "pump-2"]);
  expect(await plantRows(page).count()).toBeLessThan(60);
  await page.keyboard.press("End");
  await expect(page.getByText(`pump-${PUMPS}`, { exact: true })).toBeInViewport();

  await page.getByRole("button", { name: "Silent 1" }).click();
  await expect(plantRows(page)).toHaveText([/Silent.*x-mute/]);
  await page.getByRole("button", { name: "Silent 1" }).click();
  await server.command("plants", "remove", "y-high");
  await expect(plantRows(page).first()).toContainText("x-mute");
  await page.keyboard.type("/pump-777");
  await expect(plantRows(page).first()).toContainText("pump-777");
  await page.keyboard.type("\n\n");
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("pump-777");
  await expect(page.getByText("No gateway has sent this plant a frame")).toBeVisible();
});

test("no view is wider than a telephone, and the theme follows the system", async ({ page, server }) => {
  const rig = { name: "a-very-long-name-".repeat(6), sensors: ["x".repeat(90), "middle", "bottom"] };
  await server.start();
  await replay(server, rig, rows(rig, 0, 100, bias(0, 1, 50)));
  await page.setViewportSize({ width: 360, height: 700 });
  const views = {
    "": "worst first",
    alarms: "Evidence",
    "alarms?show=history": "Raised",
    [`plant?name=${rig.name}`]: "threshold",
    [`design?plant=${rig.name}`]: "To detect",
  };
  for (const [view, words] of Object.entries(views)) {
    await page.goto(`${server.url}#/${view}`);
    await expect(page.locator("main")).toContainText(words);
    expect(await page.evaluate(() => document.documentElement.scrollWidth), view).toBeLessThanOrEqual(360);
  }
  await expect(page.locator("html")).toHaveCSS("color-scheme", "light");
  await page.emulateMedia({ colorScheme: "dark" });
  await expect(page.locator("html")).toHaveCSS("color-scheme", "dark");
});
