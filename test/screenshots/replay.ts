// The pictures of the panel's Replay tab and Share menu.
import { startDemo } from '../../src/demo/start-demo.ts';
import { inPackage } from '../../src/package-root.ts';
import { openDemoInPanel, openReplay, run } from '../replay/panel.ts';
import { askFrom, openExtension } from '../support/browser.ts';
import { click } from '../support/panel.ts';

const demo = await startDemo();
const extension = await openExtension();
try {
  const { devtools, panel } = await openDemoInPanel(extension, demo);
  const shoot = (name: string) => devtools.screenshot({ path: inPackage(`docs/images/replay-${name}.png`) });
  await devtools.setViewport({ width: 1180, height: 530 });
  await askFrom(panel, 'set-test-key', await (await fetch(`${demo.site}/signer.key`)).text());
  await openReplay(panel, 'ignores-signer');
  await run(panel, 'Test this endpoint');
  await shoot('test');
  await click(panel, 'Share…');
  await click(panel, 'Copy as cURL (bash)');
  await shoot('share');
} finally {
  await extension.browser.close();
  await demo.close();
}
