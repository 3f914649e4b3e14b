import browser from 'webextension-polyfill';
import { openOptions } from '../../protocol/workbench-endpoints.ts';
import { serve } from '../serve.ts';
import { offerContextMenu } from './context-menu.ts';
import { keepTestKey } from './test-key.ts';

export function serveWorkbench(): void {
  offerContextMenu();
  keepTestKey();
  serve(openOptions, () => browser.runtime.openOptionsPage());
}
