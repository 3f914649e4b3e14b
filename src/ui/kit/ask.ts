import browser from 'webextension-polyfill';
import type { Endpoint, UiToBackground } from '../../protocol/endpoint.ts';
import { fromResult, type Result } from '../../protocol/result.ts';

/** Asks the background, waking it if it has stopped. Rejects with a `Failure`. */
export async function ask<Input, Output>({ name }: Endpoint<Input, Output>, input: NoInfer<Input>): Promise<Output> {
  return fromResult(await browser.runtime.sendMessage<UiToBackground, Result<Output>>({ endpoint: name, input }));
}
