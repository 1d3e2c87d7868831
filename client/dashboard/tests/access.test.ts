import { expect, type Page } from "@playwright/test";
import { acknowledge, alarmRows, chart, file, MARKUP, openReport, plantRows, replay, test } from "./support/fixtures";
import { run } from "./support/programs";
import { bias, BOILER, plantFile, rows } from "./support/rig";

const HOSTILE = { name: MARKUP, sensors: [MARKUP, "</script><b>", "__proto__"] };

async function expectText(page: Page, words: string): Promise<void> {
  await expect(page.locator("main")).toContainText(words);
  await expect(page.locator("main img, dialog img, [onerror]")).toHaveCount(0);
}

test("markup in a plant's name, a channel or a comment stays text on every view", async ({ page, server }) => {
  await server.start();
  await replay(server, HOSTILE, rows(HOSTILE, 0, 100, bias(0, 1, 50)));
  await page.goto(server.url);
  await expectText(page, `sensor ${MARKUP} reads`);
  await plantRows(page).click();
  await expect(page.getByRole("heading", { level: 1 })).toHaveText(MARKUP);
  await expect(page).toHaveTitle(`(1) ${MARKUP} · Faultline`);
  await expect(chart(page, `${MARKUP}: residual`)).toContainText(MARKUP);
  await page.getByRole("button", { name: "Evidence" }).click();
  await acknowledge(page, alarmRows(page), MARKUP);
  await expectText(page, `by Ana: ${MARKUP}`);
  await page.getByRole("link", { name: "History" }).click();
  await expectText(page, `${MARKUP}, alarm 1Acknowledged by Ana: ${MARKUP}`);
  await page.getByRole("link", { name: "Design" }).click();
  await page.getByRole("link", { name: MARKUP, exact: true }).click();
  await expect(page.getByRole("columnheader", { name: MARKUP })).toBeVisible();
  await expectText(page, `Design of ${MARKUP}`);
});

test("markup stays text in the reports", async ({ page }) => {
  const candidates = [{ name: `${MARKUP}2`, C: [1], variance: 1e-5 }];
  const plant = file("plant.yaml", JSON.stringify({ ...(JSON.parse(plantFile(HOSTILE)) as object), candidates }));
  await openReport(page, "replay", plant, file("log.csv", rows(HOSTILE, 0, 100, bias(0, 1, 50))));
  await expect(page.getByRole("heading", { level: 1 })).toHaveText(MARKUP);
  await expectText(page, `${MARKUP} reads`);
  await openReport(page, "analyze", plant);
  await expectText(page, HOSTILE.sensors.join(", "));
  await openReport(page, "place", plant, "--require", "100%");
  await expectText(page, `${MARKUP}2`);
});

test("the policy stops an inline script, in the dashboard and in a report", async ({ page, server, mishaps }) => {
  const inject = (): void =>
    document.body.append(Object.assign(document.createElement("script"), { text: "alert(1)" }));
  await server.start();
  await page.goto(server.url);
  await page.evaluate(inject);
  await expect.poll(() => mishaps).toHaveLength(1);
  await openReport(page, "analyze", file("plant.yaml", plantFile(BOILER)));
  await page.evaluate(inject);
  await expect.poll(() => mishaps).toEqual(["breach of script-src-elem", "breach of script-src-elem"]);
  mishaps.length = 0;
});

test("a token is asked for, and its role and plants are respected", async ({ page, server }) => {
  const tokens = ["--tokens", test.info().outputPath("tokens")];
  const add = async (...args: string[]): Promise<string> =>
    (await run("faultlined", ["token", "add", ...args, ...tokens])).trim();
  server.token = await add("root", "--role", "admin");
  const viewer = await add("guest", "--role", "viewer");
  const operator = await add("shift-a", "--role", "operator", "--plant", "boiler");
  await server.start(...tokens);
  await replay(server, { ...BOILER, name: "kiln" }, rows(BOILER, 0, 100, bias(0, 1, 50)));
  await replay(server, BOILER, rows(BOILER, 0, 100));
  const signIn = async (token: string): Promise<void> => {
    await page.getByLabel("Token").fill(token);
    await page.getByRole("button", { name: "Sign in" }).click();
  };

  await page.goto(`${server.url}#/alarms`);
  await signIn("wrong");
  await expect(page.getByRole("alert")).toContainText("does not know this token");
  await signIn(viewer);
  await expect(alarmRows(page)).toHaveText([/kiln/]);
  await page.reload();
  await expect(alarmRows(page).getByRole("button")).toHaveText(["Evidence"]);
  await page.getByRole("link", { name: "Design" }).click();
  await expect(page.getByText("This token may not run jobs")).toBeVisible();
  await page.getByRole("button", { name: "Sign out guest" }).click();

  await signIn(operator);
  await page.getByRole("link", { name: "Fleet" }).click();
  await expect(plantRows(page)).toHaveText([/boiler/]);
  await page.getByRole("link", { name: "Alarms" }).click();
  await expect(page.getByText("No active alarms")).toBeVisible();
  await replay(server, BOILER, rows(BOILER, 0, 100, bias(1, 1, 50)));
  await acknowledge(page, alarmRows(page), "seen");
  await expect(alarmRows(page)).toHaveText([/boiler.*by Ana with the token shift-a: seen/]);

  await run("faultlined", ["token", "remove", "shift-a", ...tokens]);
  await expect(page.getByRole("alert")).toContainText("You were signed out");
  expect(await page.evaluate(() => JSON.stringify([sessionStorage, localStorage, location.href]))).not.toContain(
    operator,
  );
});
