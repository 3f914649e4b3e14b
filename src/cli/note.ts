import { visible } from '../diagnosis/visible.ts';

/** Standard output is for the result alone. */
export const note = (text: string): void => console.error(`countersign: ${visible(text)}`);
