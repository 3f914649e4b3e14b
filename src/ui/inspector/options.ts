import { openOptions } from '../../protocol/workbench-endpoints.ts';
import { ask } from '../kit/ask.ts';
import { showFailure } from './state.ts';

export function showOptions(): void {
  ask(openOptions, null).catch(showFailure);
}
