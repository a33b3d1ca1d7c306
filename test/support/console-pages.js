import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { launchBrowser } from "./browser.js";
import { TOKEN } from "./console.js";

export const MARKUP = '<img src="x" onerror="alert(1)"><b>bold</b>';

/**
 * A browser for the tests of one group, and the function that opens a console in it. A test fails if its page throws,
 * breaks its policy or asks another server for anything.
 */
export function useConsolePages() {
  let browser;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser.close());

  return async function open(url, link = `/console?token=${TOKEN}`) {
    const context = await browser.newContext();
    context.setDefaultTimeout(40_000);
    const page = await context.newPage();
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => /Content.Security.Policy/i.test(message.text()) && faults.push(message.text()));
    page.on("request", (request) => request.url().startsWith(url) || faults.push(request.url()));
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });
    await page.goto(url + link);
    const row = (name) => page.getByRole("row").filter({ has: page.getByRole("link", { name, exact: true }) });
    const button = (name) => page.getByRole("button", { name, exact: true });
    const go = (name) => page.getByRole("link", { name, exact: true }).first().click();
    return { page, row, button, go };
  };
}
