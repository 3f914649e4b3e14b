import { type Extension, until } from './browser.ts';

/** Opens Firefox's real toolbox on the selected tab. Its panels are no pages to the driver, so scripts go by message. */
export async function openFirefoxToolbox({ browser }: Extension) {
  const { connection } = browser;
  const { result } = await connection.send('browsingContext.getTree', { 'moz:scope': 'chrome' });
  const { context } = result.contexts.find(({ url }) => url.endsWith('browser.xhtml'));

  /** Runs the body of an async function in the browser's own window. */
  async function inWindow(body: string) {
    const expression = `(async () => { ${body} })().then((value) => JSON.stringify(value ?? null))`;
    const { result } = await connection.send('script.evaluate', {
      expression,
      target: { context },
      awaitPromise: true,
    });
    if (result.type === 'exception') throw new Error(result.exceptionDetails.text);
    return JSON.parse(result.result.value);
  }

  await inWindow(`
    const { require } = ChromeUtils.importESModule('resource://devtools/shared/loader/Loader.sys.mjs');
    const { gDevTools } = require('devtools/client/framework/devtools');
    window.toolbox = await gDevTools.showToolboxForTab(gBrowser.selectedTab, { toolId: 'inspector' });`);
  const toolId = await until(
    () => inWindow(`return toolbox.getAdditionalTools().find(({ label }) => label === 'Countersign')?.id`),
    'the Countersign tab',
  );

  /** Evaluates a function in the panel, as Puppeteer's own `evaluate` does. */
  async function evaluate(run, ...args) {
    const source = JSON.stringify(`JSON.stringify((${run})(...${JSON.stringify(args)}) ?? null)`);
    const script = `
      try {
        const sandbox = Cu.Sandbox(content, { sandboxPrototype: content, wantXrays: false });
        sendAsyncMessage('answer', { json: Cu.evalInSandbox(${source}, sandbox) });
      } catch (error) {
        sendAsyncMessage('answer', { error: String(error) });
      }`;
    const { json, error } = await inWindow(`
      const frame = toolbox.doc.getElementById('toolbox-panel-iframe-${toolId}');
      const { messageManager } = frame.contentDocument.querySelector('browser');
      return new Promise((resolve) => {
        messageManager.addMessageListener('answer', function take({ data }) {
          messageManager.removeMessageListener('answer', take);
          resolve(data);
        });
        messageManager.loadFrameScript('data:,' + encodeURIComponent(${JSON.stringify(script)}), false);
      });`);
    if (error) throw new Error(error);
    return JSON.parse(json);
  }

  async function showPanel() {
    await inWindow(`await toolbox.selectTool('${toolId}')`);
    await until(() => evaluate(() => !!document.querySelector('[role=tablist]')), 'the panel');
    return { evaluate };
  }
  return { inWindow, showPanel };
}
