import { afterAll, afterEach, beforeAll, expect, onTestFinished } from "vitest";
import { launchBrowser } from "./browser.js";
import { PASSWORD } from "./store.js";

/** Gives the function that opens a browser tab on a `siteHost`, logged in as a user or, without one, as a visitor. */
export function tabsOn(site) {
  const faults = [];
  let browser;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterEach(() => expect(faults.splice(0)).toEqual([]));
  afterAll(() => browser?.close());

  return async (user, options) => {
    const context = await browser.newContext({ baseURL: site.url, ...options });
    onTestFinished(() => context.close());
    if (user) await context.request.post("/login", { form: { name: user, password: PASSWORD } });
    const page = await context.newPage();
    page.on("pageerror", (error) => faults.push(error));
    page.on("console", (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));
    return {
      page,
      press: (name) => page.getByRole("button", { name, exact: true }).last().click(),
      follow: (name) => page.getByRole("link", { name, exact: true }).first().click(),
      field: (label) => page.getByLabel(new RegExp(`^${label}$`)),
      shows: (text) => page.getByText(text).first().waitFor(),
      text: () => page.locator("main").innerText(),
    };
  };
}
