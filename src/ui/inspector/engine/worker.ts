// All decoding, verifying and signing happens here, off the page's main thread.
import { expose } from 'comlink';
import { examining } from './examining.ts';
import { reading } from './reading.ts';
import { signing } from './signing.ts';

const engine = { ...examining, ...reading, ...signing };
export type Engine = typeof engine;

expose(engine);
