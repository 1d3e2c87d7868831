import { expect } from "@playwright/test";
import { join } from "node:path";
import { alarmRows, chart, file, openReport, test } from "./support/fixtures";
import { MISFIRE, run } from "./support/programs";

const PLANT = join(MISFIRE, "plant.yaml");

async function cruise(frames: number, fault: string): Promise<string> {
  const scenario = file("scenario.yaml", `{format: 1, frames: ${frames}, inputs: {speed: 3000}, faults: [${fault}]}`);
  return file("log.csv", await run("faultline", ["simulate", PLANT, scenario]));
}

test("an engine's page and report show its cylinders, and name the one that misfires", async ({ page, server }) => {
  const log = await cruise(300, "{cylinders: [5], from: 250}");
  const check = async (): Promise<void> => {
    await expect(alarmRows(page)).toHaveText([/cylinder 5 misfires in 100% of its cycles/]);
    await expect(chart(page, "cylinder 5: rate")).toContainText(/rate 25%.*limit 5%/);
    await expect(chart(page, "cylinder 2: rate")).toContainText("rate 0%");
    await expect(page.getByRole("region", { name: "Cylinders" }).getByRole("figure")).toHaveCount(12);
    await expect(page.getByRole("region", { name: "Engine" })).toContainText(/speed rpm.*(29|30)\d\d/);
    await expect(page.getByText("period_1")).toHaveCount(0);
  };
  await server.start();
  await server.command("replay", PLANT, log);
  await page.goto(`${server.url}#/plant?name=straight-six`);
  await check();
  await openReport(page, "replay", PLANT, log);
  await check();
});

test("the report of learning an engine lists its regions", async ({ page }) => {
  const log = await cruise(400, "{cylinders: [1, 2, 3, 4, 5, 6], every: 10, lasting: 1, from: 5, rate: 0.6}");
  await openReport(page, "learn", log, "--engine", PLANT, "-o", test.info().outputPath("plant.yaml"));
  await expect(page.getByRole("region", { name: "Summary" })).toContainText("100% of the misfires were found");
  await expect(page.getByRole("table", { name: "Regions" }).getByRole("rowheader")).toHaveText([/^29\d\d to 30\d\d$/]);
});
