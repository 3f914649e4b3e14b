import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { lackingAccess } from '../../../protocol/replay-endpoints.ts';
import { saveSettings } from '../../../protocol/settings.ts';
import { fetchableIssuer, issuerBase } from '../../../tokens/issuer/address.ts';
import type { Report } from '../../../tokens/report.ts';
import { ask } from '../../kit/ask.ts';
import { useAccessPrompt } from '../access.ts';
import { approved, engine, settings } from '../engine/client.ts';
import { showFailure } from '../state.ts';
import { shown } from './labels.ts';

const LACKS_KEY = ['no-key', 'bad-signature', 'issuer-failed', 'issuer-no-key'];

const remembered = (): string[] => settings.value?.settings.issuers ?? [];
const isAmong = (issuers: string[], issuer: string): boolean => without(issuers, issuer).length < issuers.length;
const without = (issuers: string[], issuer: string): string[] =>
  issuers.filter((other) => issuerBase(other) !== issuerBase(issuer));

function approve(issuer: string): void {
  const { issuers, count } = approved.peek();
  const others = without(issuers, issuer);
  approved.value = { issuers: isAmong(remembered(), issuer) ? others : [...others, issuer], count: count + 1 };
}

async function setRemembered(issuer: string, isOn: boolean): Promise<void> {
  const { issuers, count } = approved.peek();
  // It stays approved for as long as this page is open.
  if (!isOn) approved.value = { issuers: [...without(issuers, issuer), issuer], count };
  await ask(saveSettings, { issuers: [...without(remembered(), issuer), ...(isOn ? [issuer] : [])] });
}

function Offer({ issuer, lacksKey }: { issuer: string; lacksKey: boolean }): VNode {
  const [isFetching, setFetching] = useState(false);
  const [willRemember, setWillRemember] = useState(false);
  const promptForAccess = useAccessPrompt();
  const isRemembered = isAmong(remembered(), issuer);
  const isApproved = isRemembered || isAmong(approved.value.issuers, issuer);

  async function getKeys(): Promise<void> {
    setFetching(true);
    approve(issuer);
    try {
      const saved = !isApproved && willRemember ? setRemembered(issuer, true) : null;
      const [unreachable] = await Promise.all([engine.awaitIssuer(issuer), saved]);
      // Most issuers let any origin read their keys, so the browser is asked for access only when one does not.
      const lacking = unreachable ? await ask(lackingAccess, [unreachable]) : [];
      if (lacking.length > 0) await promptForAccess(lacking, () => getKeys().catch(showFailure));
    } finally {
      setFetching(false);
    }
  }

  function choose(isOn: boolean): void {
    setWillRemember(isOn);
    if (isApproved) setRemembered(issuer, isOn).catch(showFailure);
  }

  const { host } = new URL(issuer);
  return (
    <div>
      <dt>Issuer</dt>
      <dd class="spaced issuer-keys">
        {lacksKey ? (
          <button
            type="button"
            class="primary"
            aria-disabled={isFetching}
            title={`Fetches the public keys of ${shown(issuer)}. The token is not sent.`}
            onClick={() => isFetching || getKeys().catch(showFailure)}
          >
            {isFetching ? `Asking ${host}…` : `Get the keys from ${host}${isApproved ? ' again' : ''}`}
          </button>
        ) : (
          <span>{shown(issuer)}</span>
        )}
        <label class="checkbox" title="Its keys are then fetched without asking. You can forget it in the options.">
          <input
            type="checkbox"
            checked={isApproved && !isFetching ? isRemembered : isRemembered || willRemember}
            onChange={({ currentTarget }) => choose(currentTarget.checked)}
          />
          Remember this issuer
        </label>
      </dd>
    </div>
  );
}

/** Offers the keys of the issuer that a JWT names. Nothing is fetched until the user presses the button. */
export function IssuerKeys({ report }: { report: Report }): VNode | null {
  const issuer = fetchableIssuer(report);
  const codes = report.findings.map(({ code }) => code);
  const lacksKey = LACKS_KEY.some((code) => codes.includes(code));
  if (issuer === null || !(lacksKey || codes.includes('issuer-key'))) return null;
  return <Offer key={issuer} issuer={issuer} lacksKey={lacksKey} />;
}
