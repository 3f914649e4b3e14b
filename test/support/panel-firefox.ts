import { type Extension, until } from './browser.ts';

/** Firefox's own window. Its panels and popups are no pages to the driver, so scripts go to them by message. */
export async function firefoxWindow({ browser }: Extension) {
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

  /** Evaluates a function in the <browser> that `element` finds: as a user's action, like Puppeteer's `evaluate`. */
  async function evaluateIn(element: string, run, ...args) {
    const source = JSON.stringify(`JSON.stringify((${run})(...${JSON.stringify(args)}) ?? null)`);
    const script = `
      const input = content.windowUtils.setHandlingUserInput(true);
      try {
        const sandbox = Cu.Sandbox(content, { sandboxPrototype: content, wantXrays: false });
        sendAsyncMessage('answer', { json: Cu.evalInSandbox(${source}, sandbox) });
      } catch (error) {
        sendAsyncMessage('answer', { error: String(error) });
      }
      input.destruct();`;
    const { json, error } = await inWindow(`
      const { messageManager } = ${element};
      return new Promise((resolve) => {
        // A script that is sent while the <browser> changes its process is lost, and the caller must ask again.
        setTimeout(resolve, 8000, { error: 'The script got no answer.' });
        messageManager.addMessageListener('answer', function take({ data }) {
          messageManager.removeMessageListener('answer', take);
          resolve(data);
        });
        messageManager.loadFrameScript('data:,' + encodeURIComponent(${JSON.stringify(script)}), false);
      });`);
    if (error) throw new Error(error);
    return JSON.parse(json);
  }

  return { inWindow, evaluateIn };
}

/** Opens Firefox's real toolbox on the selected tab. */
export async function openFirefoxToolbox(extension: Extension) {
  const { inWindow, evaluateIn } = await firefoxWindow(extension);
  await inWindow(`
    const { require } = ChromeUtils.importESModule('resource://devtools/shared/loader/Loader.sys.mjs');
    const { gDevTools } = require('devtools/client/framework/devtools');
    window.toolbox = await gDevTools.showToolboxForTab(gBrowser.selectedTab, { toolId: 'inspector' });`);
  const toolId = await until(
    () => inWindow(`return toolbox.getAdditionalTools().find(({ label }) => label === 'Countersign')?.id`),
    'the Countersign tab',
  );

  const panel = `toolbox.doc.getElementById('toolbox-panel-iframe-${toolId}').contentDocument.querySelector('browser')`;
  const evaluate = (run, ...args) => evaluateIn(panel, run, ...args);

  async function showPanel() {
    await inWindow(`await toolbox.selectTool('${toolId}')`);
    await until(() => evaluate(() => !!document.querySelector('[role=tablist]')), 'the panel');
    return { evaluate };
  }
  return { inWindow, showPanel };
}
