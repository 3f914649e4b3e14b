import { signal } from '@preact/signals';
import type { VNode } from 'preact';
import { isShut } from '../../../diagnosis/wording.ts';
import type { Report } from '../../../tokens/report.ts';
import { duration, expiry } from '../../../tokens/time.ts';
import { engine, useEngine } from '../engine/client.ts';
import { wordsOf } from '../log/row.ts';
import { localTime } from './labels.ts';

/** When a token was judged, and the word for that moment. */
export interface Moment {
  at: number;
  name: 'sent' | 'received' | 'checked';
}

const now = signal(Date.now());
setInterval(() => {
  now.value = Date.now();
}, 1000);

export function TimeFact({ name, iso }: { name: string; iso: string | null }): VNode | null {
  if (iso === null) return null;
  return (
    <div>
      <dt>{name}</dt>
      <dd class="spaced">
        <span>{localTime(Date.parse(iso))}</span>
        <code class="muted">{iso}</code>
      </dd>
    </div>
  );
}

/** How the token stands at this second, whatever it was when it was sent. */
export function NowFact({ report }: { report: Report }): VNode {
  const time = Math.max(now.value, Date.now());
  const expiresAt = report.expiresAt ?? report.embedded?.expiresAt ?? null;
  const hasEnded = expiresAt !== null && time > Date.parse(expiresAt);
  const turn = report.verdict === 'not-yet-valid' ? now.value : hasEnded;
  const judged = useEngine(() => engine.reportNow(report.raw), [report.raw, turn]);
  // A JWE that only the key on trial opens has no times for the engine to judge.
  const latest = judged && isShut(judged) ? { verdict: hasEnded ? 'expired' : report.verdict } : judged;
  // An invalid token stays so at any time. Only the report knows some of the reasons, such as the wrong key.
  const verdict =
    report.verdict === 'invalid' ? 'invalid' : latest?.verdict === 'invalid' ? undefined : latest?.verdict;
  const isSound = verdict === 'valid' || verdict === 'unverified';
  const standing = !verdict || verdict === 'expired' ? null : isSound ? 'in date' : wordsOf(verdict);
  return (
    <div>
      <dt>Now</dt>
      <dd class={verdict && !isSound ? 'toned bad' : ''}>
        {[standing, expiry({ expiresAt }, time) ?? (verdict === 'expired' ? 'expired' : 'names no expiry')]
          .filter(Boolean)
          .join(', ')}
      </dd>
    </div>
  );
}

/** The token's life as a bar, with a mark for the moment. A far-off moment is drawn close, or the life would vanish. */
export function ValidityBar({ report, moment }: { report: Report; moment: Moment }): VNode | null {
  if (report.expiresAt === null) return null;
  const end = Date.parse(report.expiresAt);
  const start = report.issuedAt === null ? null : Date.parse(report.issuedAt);
  // With no start, the bar is open to the left.
  const life = start === null ? 2 * Math.abs(end - moment.at) : end - start;
  const through = 1 + (moment.at - end) / Math.max(life, 1);
  const position = Math.max(2, Math.min(98, 15 + 70 * through));
  const isEarly = start !== null && moment.at < start && report.verdict === 'not-yet-valid';
  const [edge, edgeName] = isEarly ? [start, 'its start'] : [end, 'its expiry'];
  const caption = `${moment.name} ${duration(moment.at - edge)} ${moment.at > edge ? 'after' : 'before'} ${edgeName}`;
  const length = start !== null && end >= start && duration(life);
  return (
    <div>
      <dt>Life</dt>
      <dd class={`validity ${isEarly || moment.at > end ? 'bad' : 'good'}`}>
        <span class="validity-bar" role="img" aria-label={caption}>
          <span class={start === null ? 'validity-life open' : 'validity-life'} />
          <span class="validity-mark" style={{ left: `${position}%` }} />
        </span>
        <span>{[length, (moment.name !== 'checked' || !length) && caption].filter(Boolean).join(', ')}</span>
      </dd>
    </div>
  );
}
