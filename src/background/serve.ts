import * as v from 'valibot';
import browser, { type Runtime } from 'webextension-polyfill';
import type { Endpoint } from '../protocol/endpoint.ts';
import { Failure, toResult } from '../protocol/result.ts';

const Question = v.object({ endpoint: v.string(), input: v.unknown() });

/** A content script has our id too, but the address of its page. */
function isOwnPage(sender: Runtime.MessageSender): boolean {
  return sender.id === browser.runtime.id && !!sender.url?.startsWith(browser.runtime.getURL(''));
}

export function parseInput<Input>(schema: v.GenericSchema<unknown, Input>, input: unknown): Input {
  const parsed = v.safeParse(schema, input, { abortEarly: true });
  if (parsed.success) return parsed.output;
  const [issue] = parsed.issues;
  const path = v.getDotPath(issue);
  throw new Failure('invalid-request', `${path ? `${path}: ` : ''}${issue.message.slice(0, 200)}`);
}

/** Answers an endpoint, for our own pages only. Call it as the worker starts, so that a message can wake it. */
export function serve<Input, Output>(
  endpoint: Endpoint<Input, Output>,
  handle: (input: Input, sender: Runtime.MessageSender) => Output | Promise<Output>,
): void {
  browser.runtime.onMessage.addListener((message: unknown, sender: Runtime.MessageSender) => {
    if (!v.is(Question, message) || message.endpoint !== endpoint.name) return undefined;
    return toResult(() => {
      if (!isOwnPage(sender)) throw new Failure('denied', 'Only Countersign’s own pages may ask this.');
      return handle(parseInput(endpoint.input, message.input), sender);
    });
  });
}
