import { type Command, Option } from 'commander';
import type { LoggedRefusal } from '../../gate/service.ts';
import { print } from '../terminal.ts';
import { parseDuration } from '../time-flags.ts';
import { UsageError } from '../usage-error.ts';

interface Flags {
  signer?: string[];
  port: string;
  host: string;
  requireLock?: boolean;
  path?: string[];
  uriHeader: string;
  maxTokenLife: string;
}

/** Strangers decide how much is logged, so past this much unread output, lines are counted and not kept. */
const MAX_UNREAD_BYTES = 1 << 20;

const LISTEN_ADVICE: Record<string, string> = {
  EADDRINUSE: 'that port is in use. Choose another --port',
  EACCES: 'that port needs privileges. Choose a --port above 1023',
  EADDRNOTAVAIL: 'this machine has no such address. Correct --host',
};

function readSigners(signers: string[] = []): string[] {
  if (signers.length === 0) throw new UsageError('Name the issuer whose tokens to accept: --signer ADDRESS.');
  const wrong = signers.findIndex((text) => !/^0x[\da-f]{40}$/i.test(text));
  // The value is not quoted, because a likely mistake is to give the issuer's private key.
  if (wrong >= 0)
    throw new UsageError(`--signer needs an address, 0x and 40 hex digits. Value ${wrong + 1} is not one.`);
  return signers;
}

async function readPatterns(texts: string[] = []) {
  const { parsePattern } = await import('../../gate/service-paths.ts');
  return texts.map((text) => {
    try {
      return parsePattern(text);
    } catch (error) {
      throw new UsageError(`--path ${JSON.stringify(text)} cannot be used. ${(error as Error).message}`);
    }
  });
}

async function readOptions({ signer, port, host, requireLock = false, path, uriHeader, maxTokenLife }: Flags) {
  const signers = readSigners(signer);
  if (!/^\d+$/.test(port) || Number(port) > 65_535) throw new UsageError('--port needs a number from 0 to 65535.');
  // Node reads an empty host, as from an unset shell variable, as every interface.
  if (host.trim() === '') throw new UsageError('--host needs an address, such as 127.0.0.1, or 0.0.0.0 for all.');
  if (!/^[\w-]+$/.test(uriHeader) || /^(authorization|host)$/i.test(uriHeader)) {
    throw new UsageError('--uri-header needs the name of a header that the proxy sets, such as X-Original-URI.');
  }
  const maxTokenLifeSeconds = parseDuration('--max-token-life', maxTokenLife) / 1000;
  if (maxTokenLifeSeconds <= 0) throw new UsageError('--max-token-life must be more than zero, such as 24h.');
  const patterns = await readPatterns(path);
  return { signers, port: Number(port), host, requireLock, uriHeader, maxTokenLifeSeconds, patterns };
}

function createRefusalLog(): (refusal: LoggedRefusal) => void {
  let dropped = 0;
  return (refusal) => {
    if (process.stdout.writableLength > MAX_UNREAD_BYTES) dropped++;
    else {
      print(`${JSON.stringify({ time: new Date().toISOString(), ...refusal, ...(dropped > 0 && { dropped }) })}\n`);
      dropped = 0;
    }
  };
}

async function run(flags: Flags): Promise<void> {
  const options = await readOptions(flags);
  const { HEALTH_PATH, startService } = await import('../../gate/service.ts');
  const service = await startService({ ...options, onRefusal: createRefusalLog() }).catch(
    (error: NodeJS.ErrnoException) => {
      if (!error.syscall) throw error;
      const advice = LISTEN_ADVICE[error.code ?? ''] ?? `${error.code}. Check --host and --port`;
      throw new UsageError(`The gate cannot listen on ${options.host}:${options.port}: ${advice}.`);
    },
  );
  for (const signal of ['SIGTERM', 'SIGINT']) {
    process.once(signal, async () => {
      await service.close();
      // Unread log lines would keep the process alive for as long as their reader is stuck.
      setTimeout(() => process.exit(), 1000).unref();
    });
  }
  print(`The gate listens on ${service.url} and verifies with ${service.verifier}. Health: ${HEALTH_PATH}\n`);
  if (options.patterns.length === 0) console.error('countersign: with no --path, a good token opens every path.');
  if (!options.requireLock)
    console.error('countersign: with no --require-lock, a token that names no key can be copied.');
}

export function register(program: Command): void {
  program
    .command('gate')
    .description('check tokens for nginx auth_request, or for Caddy’s or Traefik’s forward auth')
    .option('--signer <address...>', 'an issuer whose access tokens are accepted (required)')
    .addOption(new Option('--port <number>', 'the port to listen on; 0 takes a free one').default('4320', '4320'))
    .option('--host <address>', 'the address to listen on', '127.0.0.1')
    .option('--require-lock', 'also refuse a token that names no key in cnf')
    .option('--path <pattern...>', 'a path prefix to allow, in which each {claim} must equal the token’s')
    .option('--uri-header <name>', 'the one header that holds the viewer’s path and query', 'X-Forwarded-Uri')
    .option('--max-token-life <duration>', 'refuse a token with no exp, or with one further away', '24h')
    .addHelpText(
      'after',
      `
Example:
  countersign gate --signer 0xISSUER --require-lock --path '/films/{qid}/'

It answers 204, 401 or 403, and prints a line of JSON for each refusal.
An nginx configuration to start from is in this package, as deploy/nginx.conf.`,
    )
    .action(run);
}
