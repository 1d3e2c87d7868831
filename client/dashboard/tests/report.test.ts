import { expect } from "@playwright/test";
import { alarmRows, chart, file, inkHeights, MARKUP, openReport, test } from "./support/fixtures";
import { bias, BOILER, plantFile, rows } from "./support/rig";

test("a flood of alarms does not hide the values", async ({ page }) => {
  const chatter = (frame: number, sensor: number): number => (sensor === 0 && frame % 60 >= 40 ? 1 : 0);
  await openReport(
    page,
    "replay",
    file("plant.yaml", plantFile(BOILER)),
    file("log.csv", rows(BOILER, 0, 27_000, chatter)),
  );
  await expect(page.getByText("450 alarms were raised")).toBeVisible();
  await expect
    .poll(async () => Math.min(...(await inkHeights(chart(page, "top: measured against estimate")))))
    .toBeGreaterThan(0.8);
});

test("the report of a replay stands alone, gives its times in UTC, and prints in light colours", async ({ page }) => {
  const requests: string[] = [];
  page.on("request", (request) => requests.push(request.url()));
  await page.emulateMedia({ colorScheme: "dark" });
  await openReport(
    page,
    "replay",
    file("plant.yaml", plantFile(BOILER)),
    file("log.csv", rows(BOILER, 0, 1000, bias(1, -2, 750))),
  );
  const summary = page.getByRole("region", { name: "Summary" });
  await expect(summary).toContainText("1 alarm was raised. 1 was still open at the end of the log.");
  await expect(summary).toContainText("2030-01-02 03:00:00 to 03:16:39 UTC");
  await expect(summary).toContainText(/(24\.\d|25)% of the frames/);
  await expect(alarmRows(page)).toHaveText([
    /middle reads (1\.9[7-9]|2|2\.0[1-3]) degC low since 2030-01-02 03:12:30 UTC/,
  ]);
  expect(requests).toEqual([page.url()]);

  // The estimate is the top line. It is near white on a dark screen, and must be dark on paper.
  await page.emulateMedia({ media: "print" });
  await expect(page.getByRole("button")).toHaveCount(0);
  const middle = chart(page, "middle: measured against estimate");
  await expect.poll(async () => Math.min(...(await inkHeights(middle)).slice(80))).toBeGreaterThan(0.8);
});

test("the report of learn says what became of each channel, whatever it is called", async ({ page }) => {
  const rig = { name: "unused", sensors: ["top", MARKUP, "middle", "spare"] };
  // Three sensors follow one slow swing, and the last never moves.
  const log = rows(rig, 0, 2000, (frame) => Math.sin(frame / 20)).replaceAll(/,[\d.]+$/gm, ",7");
  await openReport(page, "learn", file("log.csv", log), "-o", test.info().outputPath("plant.yaml"));
  await expect(page.getByRole("region", { name: "Summary" })).toContainText("2,000 (33.3 min)");
  const channels = page.getByRole("table", { name: "Channels" });
  await expect(channels.getByRole("rowheader")).toHaveText(rig.sensors);
  // The swing has a variance of 1/2, and the noise of 1e-4.
  await expect(channels.getByRole("row", { name: "top" })).toContainText(/output.*0\.7\d.*99%/);
  await expect(channels.getByRole("row", { name: "spare" })).toContainText("constant");
  await expect(page.getByRole("img", { name: "held-out statistic" })).toBeVisible();
  await expect(page.locator("main img")).toHaveCount(0);
});
