import { expect, type Page } from "@playwright/test";
import { acknowledge, alarmRows, file, plantRows, replay, shownCursors, test } from "./support/fixtures";
import type { Server } from "./support/programs";
import { bias, BOILER, plantFile, rows } from "./support/rig";

async function expectWholeHistory(page: Page, server: Server): Promise<void> {
  await expect(async () => {
    const stored = (await server.events()).map(({ cursor }) => cursor);
    await expect.poll(() => shownCursors(page), { timeout: 1000 }).toEqual(stored);
  }).toPass();
}

test("a streamed fault appears, is acknowledged, and survives a restart with no event lost or doubled", async ({
  page,
  server,
}) => {
  const store = ["--data", test.info().outputPath("store")];
  await server.start(...store);
  let loads = 0;
  page.on("load", () => loads++);
  await page.goto(server.url);
  await expect(page.getByText("faultline plants add plant.yaml")).toBeVisible();

  const send = server.stream(file("plant.yaml", plantFile(BOILER)));
  send(rows(BOILER, 0, 190));
  await expect(plantRows(page)).toContainText(["Healthy"]);
  send(rows(BOILER, 190, 250, bias(1, 1.5, 190)));
  await expect(plantRows(page)).toContainText(["Alarm, medium"]);
  await expect(page).toHaveTitle("(1) Fleet · Faultline");

  // Frame 190 is 03:03:10 UTC, and the browser is in India.
  await page.getByRole("link", { name: "Alarms" }).click();
  await expect(alarmRows(page)).toContainText([
    /middle reads 1\.(4[7-9]|5[0-3]?) degC high since 2030-01-02 08:33:10 UTC\+05:30/,
  ]);
  await acknowledge(page, alarmRows(page), "fitter called");
  await expect(alarmRows(page)).toContainText([/Acknowledged at .* by Ana: fitter called/]);
  await page.getByRole("link", { name: "History" }).click();
  await expectWholeHistory(page, server);

  // The page is kept away until more has happened, so it can only learn of that through its cursor.
  await server.crash();
  await expect(page.getByRole("alert")).toContainText("Connection lost");
  await expect(page).toHaveTitle(/^Connection lost/);
  const listings: string[] = [];
  page.on("request", (request) => /\/ListAlarm/.test(request.url()) && listings.push(request.url()));
  await page.route("**/api/**", (route) => route.abort());
  await server.start(...store);
  send(rows(BOILER, 250, 500, bias(2, -2, 400)));
  const steps = async (): Promise<string[]> =>
    (await server.events()).filter(({ event }) => event !== "updated").map(({ event, alarm }) => `${event} ${alarm}`);
  await expect.poll(steps).toEqual(["raised 1", "acknowledged 1", "cleared 1", "raised 2"]);
  await page.unroute("**/api/**");

  await expect(page.getByRole("alert")).toHaveCount(0);
  await expectWholeHistory(page, server);
  await page.getByRole("link", { name: "Active" }).click();
  await expect(alarmRows(page)).toHaveText([/Unacknowledged.*alarm 2.*bottom reads (1\.9[7-9]|2|2\.0[1-3]) degC low/]);
  expect(listings).toEqual([]);
  expect(loads).toBe(1);
});

test("a server that has lost its store is not taken for the old one", async ({ page, server }) => {
  await server.start();
  await replay(server, BOILER, rows(BOILER, 0, 100, bias(0, 1, 50)));
  await page.goto(`${server.url}#/alarms`);
  await expect(alarmRows(page)).toContainText(["top reads"]);
  await server.crash();
  await server.start();
  await replay(server, BOILER, rows(BOILER, 0, 100, bias(2, 1, 50)));
  await expect(page.getByText("alarm history has been replaced")).toBeVisible();
  await expect(alarmRows(page)).toHaveText([/bottom reads/]);
});

test("alarms are filtered, shelved and acknowledged from the keyboard", async ({ page, server }) => {
  await server.start();
  await replay(
    server,
    { ...BOILER, name: "kiln", alarms: { severity: "critical" } },
    rows(BOILER, 0, 100, bias(2, 1, 50)),
  );
  await replay(server, BOILER, rows(BOILER, 0, 100, bias(0, 1, 50)));
  await page.goto(server.url);
  await expect(plantRows(page)).toHaveCount(2);
  await page.keyboard.press("2");
  await expect(alarmRows(page)).toHaveText([/Critical.*kiln/, /Medium.*boiler/]);
  await page.getByLabel("Severity").selectOption("high");
  await expect(alarmRows(page)).toHaveText([/kiln/]);
  await page.getByLabel("Severity").selectOption("");
  await page.getByLabel("Severity").blur();

  await page.keyboard.type("/TOP");
  await expect(alarmRows(page)).toHaveText([/boiler/]);
  await page.keyboard.type("\ns");
  await expect(page.getByLabel("Your name")).toBeFocused();
  await page.keyboard.type("Ana");
  await page.keyboard.press("Tab");
  await page.keyboard.type("under repair\n");
  await expect(page.getByText("No alarm matches")).toBeVisible();
  const shelved = JSON.parse((await server.command("alarms", "--json")).trim().split("\n").at(-1) ?? "") as {
    shelf: { actor: string; comment: string; record_time: string; expire_time: string };
  };
  expect(shelved).toMatchObject({ plant: "boiler", shelf: { actor: "Ana", comment: "under repair" } });
  expect(Date.parse(shelved.shelf.expire_time) - Date.parse(shelved.shelf.record_time)).toBeCloseTo(3600_000, -3);

  await page.getByRole("link", { name: "Shelved 1" }).click();
  await page.getByRole("button", { name: "Unshelve" }).click();
  await page.keyboard.press("Enter");
  await page.getByRole("link", { name: "Remove the filters" }).click();
  await page.getByRole("link", { name: "Unacknowledged 2" }).click();
  await page.getByRole("button", { name: "Acknowledge all 2" }).click();
  await page.keyboard.press("Enter");
  await expect(page.getByText("Nothing waits to be acknowledged")).toBeVisible();
  expect(await server.command("alarms", "--unacknowledged", "--json")).toBe("");
});

test("an alarm that has asked for attention again is not acknowledged unseen", async ({ page, server }) => {
  await server.start();
  await replay(server, BOILER, rows(BOILER, 0, 100, bias(0, 1, 50)));
  await page.goto(`${server.url}#/alarms`);
  await page.getByRole("button", { name: "Acknowledge" }).click();
  await page.getByLabel("Your name").fill("Ana");
  await server.command("shelve", "boiler", "1", "--for", "1h", "--comment", "wait", "--by", "Ben");
  await server.command("unshelve", "boiler", "1", "--by", "Ben");
  await expect(page.locator(".alarm-row")).not.toContainText(/Raised at|Updated at|Shelved/);
  await page.keyboard.press("Enter");
  await expect(page.getByRole("alert")).toContainText("changed since you saw it");
  expect((await server.events()).at(-1)?.event).toBe("unshelved");
  await page.keyboard.press("Enter");
  await expect(alarmRows(page)).toContainText(["by Ana"]);
});

test("the history pages back to the oldest event that is kept", async ({ page, server }) => {
  await server.start("--keep-events", "330");
  await replay(
    server,
    BOILER,
    rows(BOILER, 0, 22_000, (frame, sensor) => (sensor === 0 && frame % 100 >= 60 ? 1 : 0)),
  );
  await expect.poll(async () => (await server.events())[0]?.cursor).toBeGreaterThan(1);
  await page.goto(`${server.url}#/alarms?show=history`);
  await expect.poll(() => shownCursors(page)).toHaveLength(100);
  const older = page.getByRole("button", { name: "Show older events" });
  for (const length of [200, 300, 301]) {
    await older.click();
    await expect.poll(async () => (await shownCursors(page)).length).toBeGreaterThanOrEqual(length);
  }
  await expect(older).toHaveCount(0);
  await expectWholeHistory(page, server);
});

test("a hidden page counts alarms in its title, and its charts catch up when it is shown", async ({ page, server }) => {
  // Without a screen, no page is ever hidden.
  const hide = (hidden: boolean): Promise<boolean> =>
    page.evaluate(
      (value) =>
        Object.defineProperty(document, "hidden", { value, configurable: true }).dispatchEvent(
          new Event("visibilitychange"),
        ),
      hidden,
    );
  await server.start();
  const send = server.stream(file("plant.yaml", plantFile(BOILER)));
  send(rows(BOILER, 0, 100));
  await page.goto(`${server.url}#/plant?name=boiler`);
  await expect(page.getByTestId("position")).toContainText("to 08:31:39");
  await hide(true);
  send(rows(BOILER, 100, 150, bias(0, 1, 100)));
  await expect(page).toHaveTitle("(1) boiler · Faultline");
  await expect(page.getByTestId("position")).toContainText("to 08:31:39");
  await hide(false);
  await expect(page.getByTestId("position")).toContainText("to 08:32:29");
});

test("more windows than the browser has connections all stay live", async ({ context, server }) => {
  await server.start();
  const send = server.stream(file("plant.yaml", plantFile(BOILER)));
  send(rows(BOILER, 0, 100));
  const pages = await Promise.all(Array.from({ length: 5 }, () => context.newPage()));
  for (const page of pages) {
    await page.goto(`${server.url}#/plant?name=boiler`);
    await expect(page.getByTestId("position")).toContainText("to 08:31:39");
  }
  send(rows(BOILER, 100, 150, bias(0, 1, 100)));
  for (const page of pages) {
    await expect(alarmRows(page)).toContainText(["top reads"]);
    await expect(page.getByTestId("position")).toContainText("to 08:32:29");
    await expectWholeHistory(page, server);
  }
});
