import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

/** Starts the system's Chromium, which can then reach nothing but loopback. */
export function launchChromium() {
  const executablePath = process.env.PATH.split(delimiter)
    .flatMap((folder) => [join(folder, 'chromium'), join(folder, 'chromium-browser')])
    .find((file) => existsSync(file));
  if (!executablePath) throw new Error("chromium is not on the PATH; install Debian's package of that name");
  return chromium.launch({
    executablePath,
    // Chromium refuses to run its sandbox as root.
    chromiumSandbox: process.getuid() !== 0,
    args: [
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-domain-reliability',
      '--disable-sync',
      '--no-pings',
      '--no-proxy-server',
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
    ],
  });
}

/**
 * A tab at the service's `url`. `faults` gathers script errors, refusals under the CSP, dialogs, outside requests, and
 * answers with an error status other than 401, 422 and the `refusals`.
 */
export async function openTab(browser, url, { refusals = [], ...options } = {}) {
  const page = await browser.newPage({ locale: 'en-US', ...options });
  const faults = [];
  const requests = [];
  page.on('pageerror', (error) => faults.push(error.stack));
  page.on('dialog', (dialog) => faults.push(`a dialog: ${dialog.message()}`) && dialog.dismiss());
  page.on('console', (message) => {
    // Chromium also reports each 4xx answer, and those are the page's to show.
    const expected = [401, 422, ...refusals].some((status) => message.text().includes(`status of ${status}`));
    if (message.type() === 'error' && !expected) faults.push(`${message.text()} ${message.location().url}`);
  });
  page.on('request', (request) => {
    requests.push(request.url());
    if (!request.url().startsWith(`${url}/`)) faults.push(`a request to ${request.url()}`);
  });
  await page.goto(url);

  async function signIn(token) {
    await page.getByLabel('Access token').fill(token);
    await page.keyboard.press('Enter');
  }
  return { page, faults, requests, signIn };
}
