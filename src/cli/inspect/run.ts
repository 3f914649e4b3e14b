import { existsSync } from 'node:fs';
import type { Inspection } from '../../diagnosis/diagnosis.ts';
import { hasFailure } from '../../diagnosis/diagnosis.ts';
import { examineOnce } from '../../diagnosis/examiner.ts';
import { visible } from '../../diagnosis/visible.ts';
import { READABLE_FORMATS } from '../../tokens/readable.ts';
import type { Trust } from '../../tokens/report.ts';
import {
  checkAudience,
  checkIssuer,
  checkJwksUrl,
  checkJwtKey,
  checkRpcUrl,
  checkSigner,
  checkZauthKeys,
} from '../../tokens/trust.ts';
import { findInText, locateInText } from '../../traffic/find/text.ts';
import { type OpenCapture, readCapture } from '../../traffic/read/capture.ts';
import { openCaptureFile } from '../capture-file.ts';
import { readFlagFile, readKeyFlag } from '../read-file.ts';
import { createProgress, type Progress, print, printJson } from '../terminal.ts';
import { parseTime } from '../time-flags.ts';
import { UsageError } from '../usage-error.ts';
import { render } from './view.ts';

export interface InspectOptions extends TrustOptions {
  json?: boolean;
  all?: boolean;
  at?: string;
  strict?: boolean;
}

const NO_TOKEN = `No token found. Countersign reads ${READABLE_FORMATS}. It cannot see into an opaque token.`;

/** Prints the report, and gives the exit code. */
export async function inspect(words: string[], options: InspectOptions): Promise<number> {
  const at = options.at === undefined ? undefined : parseTime(options.at);
  const trust = await readTrust(options);
  const progress = createProgress('Inspecting');
  let now: number;
  let inspection: Inspection;
  try {
    const capture = await readInput(words, progress);
    now = at ?? Date.now();
    inspection = await examineOnce(capture, trust, {
      at,
      now,
      onProgress: progress.update,
      onSearch: progress.step('Searching'),
    });
  } finally {
    progress.clear();
  }

  if (options.json) printJson(inspection);
  else for (const block of render(inspection, { all: options.all ?? false, now })) print(block);
  const notes = inspection.tokens.length === 0 ? [NO_TOKEN, ...inspection.problems] : inspection.problems;
  for (const note of notes) console.error(`countersign: ${visible(note)}`);
  return exitCode(inspection, options.strict ?? false);
}

function exitCode(inspection: Inspection, isStrict: boolean): number {
  if (inspection.tokens.length === 0) return 2;
  const isDoubtful = isStrict && inspection.tokens.some(({ verdict }) => verdict === 'unverified');
  return hasFailure(inspection) || isDoubtful ? 1 : 0;
}

const isFile = (word: string): boolean => word === '-' || existsSync(word);
const hasToken = (word: string): boolean => findInText(word).length + locateInText(word).length > 0;
const looksLikePath = (word: string): boolean => /^[^\n=]*(?:[/\\]|\.[a-z]{2,5}$)/i.test(word);

/** Words that name files are read. The others are text, which a shell may have split at its spaces. */
async function readInput(words: string[], progress: Progress): Promise<OpenCapture> {
  const option = words.find((word) => /^-./.test(word) && !isFile(word) && !hasToken(word));
  if (option) throw new UsageError(`There is no option ${option}. Add --help for usage and examples.`);
  if (words.length === 0 && process.stdin.isTTY) {
    throw new UsageError('Give a token or a file, or pipe text in. Add --help for examples.');
  }

  const captures: OpenCapture[] = [];
  const texts: string[] = [];
  for (const word of words.length > 0 ? words : ['-']) {
    // Reading a path that is not there gives the clearest error.
    const isMissing = word.length < 260 && !word.includes('://') && looksLikePath(word) && !hasToken(word);
    if (isFile(word) || isMissing) captures.push(await openCaptureFile(word, progress));
    else texts.push(word);
  }
  if (texts.length > 0) captures.push(readCapture(texts.join(' ')));
  return captures.reduce((all, next) => ({
    kind: all.kind,
    exchanges: all.exchanges.concat(next.exchanges),
    text: `${all.text}\n\n${next.text}`,
    problems: [...all.problems, ...next.problems],
  }));
}

export interface TrustOptions {
  trust?: string[];
  zauthKeys?: string;
  jwtKey?: string[];
  rpc?: string;
  issuer?: string[];
  jwksUrl?: string[];
  audience?: string[];
}

type Check = (text: string) => string | null;

/** Each option is checked on its own, so that an error can name it. */
async function readTrust(options: TrustOptions): Promise<Trust> {
  const { trust = [], zauthKeys, jwtKey = [], rpc, issuer = [], jwksUrl = [], audience = [] } = options;
  const signers = trust.flatMap((list) => list.split(',')).map((text) => checked('--trust', text.trim(), checkSigner));
  return {
    signers,
    issuers: issuer.map((url) => checked('--issuer', url, checkIssuer)),
    jwksUrls: jwksUrl.map((url) => checked('--jwks-url', url, checkJwksUrl)),
    audiences: audience.map((text) => checked('--audience', text, checkAudience)),
    jwtKeys: await Promise.all(jwtKey.map((path) => checkedFile('--jwt-key', path, checkJwtKey, readKeyFlag))),
    ...(rpc !== undefined && { rpcUrl: checked('--rpc', rpc, checkRpcUrl) }),
    ...(zauthKeys !== undefined && { zauthKeys: await checkedFile('--zauth-keys', zauthKeys, checkZauthKeys) }),
  };
}

function checkedFile(option: string, path: string, check: Check, read = readFlagFile): Promise<string> {
  return read(option, path, (text) => checked(`${option} ${path}`, text, check));
}

function checked(option: string, text: string, check: Check): string {
  const problem = check(text);
  if (problem) throw new UsageError(`${option}: ${problem}`);
  return text;
}
