import { type ComponentChildren, render, type VNode } from 'preact';
import { closeFile } from './open-file.ts';
import { Problems } from './paste/contents.tsx';
import { abridged, counted, labelOf, shown } from './report/labels.ts';
import { compared, failure, openedFile } from './state.ts';
import { IconButton } from './widgets/icon.tsx';
import '../kit/kit.css';
import type { ListProps } from './list/list-props.ts';
import { acceptDrops, openFile } from './open-file.ts';
import { NoTokens } from './paste/contents.tsx';
import { PasteView } from './paste/paste-view.tsx';
import { acceptPastes } from './paste/pasted.ts';
import { Comparison } from './report/compare.tsx';
import { RequestsView } from './requests/requests-view.tsx';
import { SignView } from './sign/sign-view.tsx';
import type { Wallets } from './sign/signing.ts';
import { activeTab, showOptions, type TabName } from './state.ts';
import './styles/frame.css';
import './styles/bars.css';
import './styles/list.css';
import './styles/report.css';
import './styles/token.css';
import './styles/sign.css';
import { TokensView } from './tokens-view.tsx';
import { chooseFile } from './widgets/fields.tsx';
import { Tabs } from './widgets/tabs.tsx';

function dismissFailure(): void {
  failure.value = null;
}

function endComparison(): void {
  compared.value = [];
}

/** What concerns every tab: a failure, and a comparison that waits for its second token. */
function Notices(): VNode {
  const [picked, second] = compared.value;
  return (
    <>
      {failure.value && (
        <div class="message-bar bad" role="alert">
          {shown(failure.value)}
          <IconButton icon="close" label="Dismiss" onClick={dismissFailure} />
        </div>
      )}
      {picked && !second && (
        <div class="message-bar" role="status">
          <span>
            Press Compare on another token to compare it with {labelOf(picked)} <code>{abridged(picked.raw)}</code>
          </span>
          <IconButton icon="close" label="Cancel the comparison" onClick={endComparison} />
        </div>
      )}
    </>
  );
}

function FileBar({ isOverLive }: { isOverLive: boolean }): VNode | null {
  if (!openedFile.value) return null;
  const { name, log, requests } = openedFile.value;
  return (
    <>
      <div class="message-bar" role="status">
        <span>
          {requests === null ? 'Reading' : 'Showing'} <strong>{shown(name, 100)}</strong>
          {requests === null ? '…' : requests > 0 && `, with ${counted(requests, 'request')}`}
        </span>
        <button type="button" class="quiet" onClick={closeFile}>
          {isOverLive ? 'Back to live traffic' : 'Close'}
        </button>
      </div>
      <Problems problems={log.loose.value.problems} />
    </>
  );
}

interface Props {
  /** The inspected page's traffic. The workbench has none. */
  live?: ListProps;
  wallets?: Wallets;
  brand?: ComponentChildren;
}

function show(name: TabName): void {
  activeTab.value = name;
}

function Inspector({ live, wallets, brand }: Props): VNode {
  const file = openedFile.value;
  const list = file ? { log: file.log, empty: file.requests !== null && <NoTokens requests={0} /> } : live;
  const [left, right] = compared.value;
  const tabs = (
    [
      ['requests', 'Requests', !!list],
      ['tokens', 'Tokens', !!list],
      ['paste', 'Paste', true],
      ['sign', 'Sign', true],
      ['compare', 'Compare', !!right],
    ] as const
  ).flatMap(([name, title, isOffered]) => (isOffered ? [[name, title] as const] : []));
  const active = tabs.some(([name]) => name === activeTab.value) ? activeTab.value : list ? 'tokens' : 'paste';

  const tools = (
    <>
      <IconButton icon="open" label="Open a file" onClick={() => chooseFile((one) => openFile(one.name, one))} />
      <IconButton icon="options" label="Trusted keys and options" onClick={showOptions} />
    </>
  );
  return (
    <main>
      <Tabs label="Views" tabs={tabs} active={active} onChange={show} before={brand} after={tools}>
        <Notices />
        {(active === 'requests' || active === 'tokens') && <FileBar isOverLive={!!live} />}
        {active === 'requests' && list && <RequestsView key={list.log} {...list} logged={list.log.rows.value} />}
        {active === 'tokens' && list && (
          <TokensView key={list.log} {...list} logged={list.log.rows.value} onShowRequests={() => show('requests')} />
        )}
        {active === 'paste' && <PasteView />}
        {active === 'sign' && <SignView wallets={wallets} />}
        {active === 'compare' && left && right && <Comparison left={left} right={right} onClose={endComparison} />}
      </Tabs>
    </main>
  );
}

/** The one interface behind both the DevTools panel and the full-tab workbench. */
export function mountInspector(props: Props): void {
  acceptDrops();
  acceptPastes();
  render(<Inspector {...props} />, document.body);
}
