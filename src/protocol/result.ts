import type { ErrorCode } from './page-api.ts';

export class Failure extends Error {
  override name = 'CountersignError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string) {
    super(message);
    this.code = code;
  }
}

/** Errors lose their `code` across messaging, so every answer travels in this envelope. */
export type Result<Value> = { ok: true; value: Value } | { ok: false; code: ErrorCode; message: string };

export async function toResult<Value>(work: () => Value | Promise<Value>): Promise<Result<Value>> {
  try {
    return { ok: true, value: await work() };
  } catch (error) {
    const code = error instanceof Failure ? error.code : 'unavailable';
    return { ok: false, code, message: error instanceof Error ? error.message : String(error) };
  }
}

export function fromResult<Value>(result: Result<Value>): Value {
  if (result.ok) return result.value;
  throw new Failure(result.code, result.message);
}
