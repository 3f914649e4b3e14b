import { takeSelection } from '../../protocol/workbench-endpoints.ts';
import { mountInspector } from '../inspector/inspector.tsx';
import { inspectText } from '../inspector/paste/pasted.ts';
import { activeTab, showFailure } from '../inspector/state.ts';
import { ask } from '../kit/ask.ts';
import { Logo } from '../kit/page.tsx';

activeTab.value = 'paste';
mountInspector({
  brand: (
    <h1 class="brand">
      <Logo size={20} /> <span>Countersign</span>
    </h1>
  ),
});

// The context menu names, in the address, the text that it left with the background.
const selectionId = location.hash.slice(1);
if (selectionId) {
  history.replaceState(null, '', location.pathname);
  ask(takeSelection, selectionId).then((text) => text && inspectText(text), showFailure);
}
