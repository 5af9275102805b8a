// Opens a 3D report in headless Chromium: no error, no request, markup stays text, and the part turns, zooms and changes colour.
// Usage: node report.mjs REPORT.html TITLE [SCREENSHOT.png]
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const [report, title, screenshot] = process.argv.slice(2);
const executablePath = execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim();
const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
const page = await browser.newPage({ offline: true, viewport: { width: 1100, height: 900 } });
const address = pathToFileURL(report).href;
/** @type {string[]} */
const trouble = [];
page.on("console", (message) => trouble.push(message.text()));
page.on("pageerror", (error) => trouble.push(error.message));
page.on("dialog", (dialog) => trouble.push(dialog.message()));
page.on("request", (request) => request.url() === address || request.url().startsWith("data:") || trouble.push(request.url()));
await page.goto(address);
assert.equal(await page.locator("h1").textContent(), title);
if (screenshot) await page.screenshot({ path: screenshot, fullPage: true });

const canvas = page.locator("canvas");
const withForces = await canvas.screenshot();
await page.getByLabel("forces").uncheck();
await page.waitForTimeout(500);
const views = [await canvas.screenshot()];
assert(!withForces.equals(views[0]), "the forces are not drawn");
await canvas.hover();
await page.mouse.down();
await page.mouse.move(700, 400, { steps: 3 });
await page.mouse.up();
views.push(await canvas.screenshot());
await page.mouse.wheel(0, -100);
await page.waitForTimeout(500);
views.push(await canvas.screenshot());
assert(!views[0].equals(views[1]) && !views[1].equals(views[2]), "the design does not turn or zoom");
const stresses = await page.locator("#ticks").textContent();
await page.selectOption("select", { label: "displacement" });
await page.waitForTimeout(500);
views.push(await canvas.screenshot());
assert(!views[2].equals(views[3]) && stresses !== (await page.locator("#ticks").textContent()), "the colours do not change");
assert.deepEqual(trouble, []);
await browser.close();
console.log("The report works in Chromium");
