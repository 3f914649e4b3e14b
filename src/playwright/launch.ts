// Starts a Chromium that can take an extension, from the project's own Playwright settings.
import type { BrowserContext, BrowserType, PlaywrightWorkerOptions } from '@playwright/test';

export const GET_CHROMIUM =
  'Run “npx playwright install chromium”, or name an installed Chrome, Chromium or Edge 145 or later with ' +
  '`channel` or `launchOptions.executablePath` in playwright.config.';

type Settings = Pick<PlaywrightWorkerOptions, 'browserName' | 'channel' | 'launchOptions'>;

/** Extensions need a profile, so each test gets a temporary one. Playwright adds the project's other options itself. */
export async function launchChromium(chromium: BrowserType, settings: Settings): Promise<BrowserContext> {
  const { browserName, channel, launchOptions } = settings;
  if (browserName !== 'chromium') {
    throw new Error(`Playwright cannot load an extension in ${browserName}. Run this test in a Chromium project.`);
  }
  const { args = [], ignoreDefaultArgs } = launchOptions;
  try {
    return await chromium.launchPersistentContext('', {
      // With no channel, Playwright takes its headless shell, which has no extensions.
      channel: channel ?? 'chromium',
      // Chrome and Edge ignore --load-extension. This lets the extension be loaded over Playwright's own pipe.
      args: [...args, '--enable-unsafe-extension-debugging'],
      ignoreDefaultArgs: ignoreDefaultArgs === true || [...(ignoreDefaultArgs || []), '--disable-extensions'],
    });
  } catch (error) {
    const absence = /executable doesn't exist.*|distribution .* is not found.*/i.exec(String(error));
    throw absence ? new Error(`Countersign found no browser: ${absence[0].trim()}\n${GET_CHROMIUM}`) : error;
  }
}
