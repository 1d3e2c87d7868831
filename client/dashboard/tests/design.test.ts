import { expect, type Page } from "@playwright/test";
import { chart, file, inkHeights, openReport, test } from "./support/fixtures";
import { run, TANK } from "./support/programs";

interface Printed {
  faults: string[];
  distinguishability: number[][];
  curve: { cost: number }[];
  sensors: string[];
}

/** The page rounds to three digits, and leaves each fault's own cell empty. */
async function expectTable(page: Page, { faults, distinguishability }: Printed): Promise<void> {
  const table = page.getByRole("table", { name: "Distinguishability" });
  await expect(table.getByRole("rowheader")).toHaveText(faults);
  const cells = await table.locator("tbody td").allTextContents();
  expect(cells).toHaveLength(faults.length * (faults.length + 1));
  distinguishability.flat().forEach((value, index) => {
    if (value === 0) expect(cells[index]).toMatch(/^✕?$/);
    else expect(Number(cells[index]) / value).toBeCloseTo(1, 2);
  });
}

async function expectCosts(page: Page, { curve }: Printed): Promise<void> {
  const costs = [...new Set(curve.map(({ cost }) => cost.toLocaleString("en-US")))];
  await expect(page.getByRole("table", { name: "The cheapest sets" }).locator("td:nth-child(3)")).toHaveText(costs);
}

test("the design view agrees with the commands", async ({ page, server }) => {
  const ask = async (...args: string[]): Promise<Printed> =>
    JSON.parse(await run("faultline", [...args, TANK, "--window", "20", "--json"])) as Printed;
  await server.start();
  await server.command("plants", "add", TANK);
  await page.goto(`${server.url}#/design?plant=heated-tank`);
  await expectTable(page, await ask("analyze"));
  await expectCosts(page, await ask("place", "--curve", "--steps", "20"));
  await page.getByLabel("power_meter").check();
  await expectTable(page, await ask("analyze", "--with=power_meter"));
});

test("the report of place agrees with what it prints", async ({ page }) => {
  const printed = JSON.parse(
    await openReport(page, "place", TANK, "--window", "20", "--require", "40%", "--curve", "--json"),
  ) as Printed;
  await expect(page.getByRole("table", { name: "To buy" }).locator("td:first-child")).toHaveText([
    ...printed.sensors,
    "Total",
  ]);
  await expectTable(page, printed);
  await expectCosts(page, printed);
});

test("the report of analyze marks faults that cannot be told apart", async ({ page }) => {
  // Two sensors on an unknown constant: a fault on either only shows as their difference.
  const plant = { name: "twins", sample_time: 1, outputs: ["a", "b"], model: { A: [[1]], C: [[1], [1]], Q: 1, R: 1 } };
  await openReport(page, "analyze", file("plant.yaml", JSON.stringify(plant)), "--window", "1");
  await expect(page.getByText("Of 2 faults, 2 can be detected, and 0 can be told from every other.")).toBeVisible();
  // That difference has mean 1 and variance 2, so D = 1/4.
  await expect(page.getByRole("table", { name: "Distinguishability" }).locator("tbody td")).toHaveText([
    "0.25",
    "",
    "✕",
    "0.25",
    "✕",
    "",
  ]);
});

test("the report of a sweep lists the steady states and draws a curve", async ({ page }) => {
  const model = { equations: ["h' = u - tanh(h)"], Q: 1e-4, R: 1e-4 };
  const plant = file(
    "plant.yaml",
    JSON.stringify({ name: "tank", sample_time: 1, inputs: ["u"], outputs: ["h"], model }),
  );
  await openReport(page, "analyze", plant, "--sweep", "u=0:1.2:4");
  await expect(page.getByRole("table", { name: "Operating points" }).locator("td:last-child")).toHaveText([
    "h = 0",
    `h = ${Math.atanh(0.4).toPrecision(4)}`,
    `h = ${Math.atanh(0.8).toPrecision(4)}`,
    "no steady state was found: h rises without end",
  ]);
  const curve = chart(page, "Distinguishability of h against u");
  await curve.scrollIntoViewIfNeeded();
  const inked = async (at: number): Promise<boolean> => ((await inkHeights(curve))[at] ?? -1) >= 0;
  await expect.poll(() => inked(50)).toBe(true);
  expect(await inked(85)).toBe(false);
});
