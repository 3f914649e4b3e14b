import { createExaminer } from '../../src/diagnosis/examiner.ts';
import { exchangeFromHarEntry } from '../../src/traffic/read/har.ts';
import { entry, pairs } from '../traffic/samples.ts';
import { NOON, SECRET } from '../traffic/tokens.ts';

export const trust = { jwtKeys: [SECRET] };

/** A HAR entry, from the few things that a test cares about. */
export const call = ({
  method = 'GET',
  url = 'https://api.example/me',
  headers = {},
  status = 401,
  answer = {},
  body = '',
  at = NOON,
}) =>
  entry(
    { method, url, headers: pairs(Object.entries(headers)) },
    { status, headers: pairs(Object.entries(answer)), content: { text: body } },
    at,
  );

export const bearer = (token: string) => ({ Authorization: `Bearer ${token}` });

/** The diagnosis of the last of these entries, with the codes of its findings. */
export async function diagnose(...entries: unknown[]) {
  const examiner = createExaminer(trust);
  const all = await Promise.all(entries.map((one) => examiner.examineExchange(exchangeFromHarEntry(one))));
  const last = all[all.length - 1];
  return { ...last, codes: last.findings.map(({ code }) => code) };
}
