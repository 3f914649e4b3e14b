import type { ComponentChildren, VNode } from 'preact';
import type { Report } from '../../../tokens/report.ts';
import { meanings } from '../engine/client.ts';
import { outcomeOfToken, reasonOfToken } from '../log/row.ts';
import { showOptions } from '../options.ts';
import { editToken } from '../sign/draft.ts';
import { CopyButton } from '../widgets/copy.tsx';
import { ClaimTable } from './claims.tsx';
import { CompareButton } from './compare.tsx';
import { Findings, Reason, VerdictMark } from './findings.tsx';
import { labelOf, shown } from './labels.ts';
import { RawToken } from './raw-token.tsx';
import { type Moment, NowFact, TimeFact, ValidityBar } from './validity.tsx';

interface Props {
  report: Report;
  moment: Moment;
  /** Where it was found. */
  caption?: string;
  /** Text that stands above the report already: findings in it are not said twice. */
  said?: string;
  /** Stands after the findings. */
  children?: ComponentChildren;
}

function Signature({ report: { signature, scheme, signer } }: { report: Report }): VNode {
  return (
    <>
      <div>
        <dt>Signature</dt>
        <dd class="spaced">
          <span>{signature}</span>
          {scheme && <span class="muted">{shown(scheme)}</span>}
          {signature === 'unverified' && (
            <button type="button" class="link" onClick={showOptions}>
              Trust a key…
            </button>
          )}
        </dd>
      </div>
      {signer && (
        <div>
          <dt>Signer</dt>
          <dd class="value">
            <code>{signer}</code>
            <CopyButton asIcon label="Copy the signer" text={() => signer} />
          </dd>
        </div>
      )}
    </>
  );
}

export function TokenReport({ report, moment, caption, said = '', children }: Props): VNode {
  return (
    <article class="report" aria-label={labelOf(report)}>
      <header>
        <div class="spaced">
          <VerdictMark {...outcomeOfToken(report)} />
          <h3>{labelOf(report)}</h3>
          {caption && <span class="muted">{caption}</span>}
        </div>
        <div class="actions">
          <CopyButton label="Copy token" text={() => report.raw} />
          <CopyButton label="Copy claims" text={() => JSON.stringify(report.claims, null, 2)} />
          <CompareButton report={report} />
          <button type="button" class="quiet" onClick={() => editToken(report.raw)}>
            Edit a copy
          </button>
        </div>
      </header>
      <Findings findings={report.findings.filter(({ message }) => !said.includes(message))} />
      <dl class="facts">
        <Signature report={report} />
        <TimeFact name="Issued" iso={report.issuedAt} />
        <TimeFact name="Expires" iso={report.expiresAt} />
        <ValidityBar report={report} moment={moment} />
        <NowFact report={report} />
      </dl>
      {children}
      <ClaimTable title="Claims" claims={report.claims} meanings={meanings.value[report.format]} />
      {report.header && <ClaimTable title="Header" claims={report.header} />}
      {report.embedded && <TokenReport report={report.embedded} moment={moment} caption="Embedded" />}
      <RawToken raw={report.raw} />
    </article>
  );
}

/** A token that stands by itself, led by the reason for its verdict. */
export function LoneToken(props: Omit<Props, 'said'>): VNode {
  const reason = reasonOfToken(props.report);
  return (
    <>
      <Reason tone={outcomeOfToken(props.report).tone}>{shown(reason)}</Reason>
      <TokenReport {...props} said={reason} />
    </>
  );
}
