import type { ComponentChildren, VNode } from 'preact';
import { visible } from '../../../diagnosis/visible.ts';
import { embeddedTitle, isShut, ownClaims } from '../../../diagnosis/wording.ts';
import type { Report } from '../../../tokens/report.ts';
import { engine, useEngine } from '../engine/client.ts';
import { factsOf } from '../engine/formats.ts';
import { reasonOfToken } from '../log/reason.ts';
import { outcomeOfToken } from '../log/row.ts';
import { editToken } from '../sign/draft.ts';
import { showFailure } from '../state.ts';
import { CopyButton } from '../widgets/copy.tsx';
import { ClaimTable } from './claims.tsx';
import { CompareButton } from './compare.tsx';
import { Findings, Reason, VerdictMark } from './findings.tsx';
import { labelOf, shown } from './labels.ts';
import { SignatureFacts } from './signature.tsx';
import { useKeyTrial } from './try-key.tsx';
import { type Moment, NowFact, TimeFact, ValidityBar } from './validity.tsx';

const MOST_CHARACTERS = 8000;

function RawToken({ raw }: { raw: string }): VNode {
  const parts = useEngine(() => engine.partsOf(raw), [raw]) ?? [];
  const text = raw.slice(0, MOST_CHARACTERS);
  const roles = [...new Set(parts.map(({ role }) => role))].filter((role) => role !== 'separator');
  return (
    <section>
      <div class="spaced">
        <h4>Token</h4>
        {roles.map((role) => (
          <span key={role} class={`legend part-${role}`}>
            {role}
          </span>
        ))}
      </div>
      <code class="raw">
        {parts.length === 0 && visible(text)}
        {parts.map(({ start, end, role }) => (
          <span key={start} class={`part-${role}`} title={role}>
            {visible(text.slice(start, end))}
          </span>
        ))}
        {text.length < raw.length && `… (${raw.length.toLocaleString('en')} characters; “Copy token” takes all)`}
      </code>
    </section>
  );
}

interface Props {
  report: Report;
  moment: Moment;
  /** Where it was found. */
  caption?: string;
  /** Text that stands above the report already: findings in it are not said twice. */
  said?: string;
  /** It stands by itself, so the reason for its verdict leads. */
  isAlone?: boolean;
  /** For a new token, which is there to be copied. */
  isTokenFirst?: boolean;
  /** Stands after the findings. */
  children?: ComponentChildren;
}

export function TokenReport({ report: given, moment, caption, isAlone, isTokenFirst, ...rest }: Props): VNode {
  const trial = useKeyTrial(given, moment.at);
  const report = trial.report ?? given;
  const said = isAlone ? reasonOfToken(report) : (rest.said ?? '');
  return (
    <>
      {isAlone && <Reason tone={outcomeOfToken(report).tone}>{shown(said)}</Reason>}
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
            {!factsOf(report.format).isReadOnly && report.type !== 'jwe' && (
              <button type="button" class="quiet" onClick={() => editToken(report).catch(showFailure)}>
                Edit a copy
              </button>
            )}
          </div>
        </header>
        {isTokenFirst && <RawToken raw={report.raw} />}
        <Findings findings={report.findings.filter(({ message }) => !said.includes(message))} />
        <dl class="facts">
          <SignatureFacts report={report} trial={trial} />
          <TimeFact name="Issued" iso={report.issuedAt} />
          <TimeFact name="Expires" iso={report.expiresAt} />
          <ValidityBar report={report} moment={moment} />
          {!isShut(report) && <NowFact report={report} />}
        </dl>
        {rest.children}
        <ClaimTable
          title="Claims"
          claims={ownClaims(report)}
          disclosed={report.disclosed}
          meanings={factsOf(report.format).meanings}
        />
        {report.header && <ClaimTable title="Header" claims={report.header} />}
        {report.embedded && (
          <TokenReport report={report.embedded} moment={moment} caption={embeddedTitle(report)} said={said} />
        )}
        {!isTokenFirst && <RawToken raw={report.raw} />}
      </article>
    </>
  );
}
