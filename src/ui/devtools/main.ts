// This page lives as long as DevTools is open, while the panel loads only when it is first shown.
// It stays light, as most people who open DevTools never look at the panel: it only collects.
import { openFeed } from './feed.ts';
import { watchNetwork } from './network.ts';

const feedName = crypto.randomUUID();
const feed = openFeed(feedName, () => network.readUnfinished());
const network = watchNetwork(feed.send);

chrome.devtools.panels.create('Countersign', '/icons/32.png', `/src/ui/panel/index.html#${feedName}`, (panel) => {
  panel.onShown.addListener(() => network.poll(true));
  panel.onHidden.addListener(() => network.poll(false));
});
