import { visible } from '../../../diagnosis/visible.ts';

/** Standard output is for the token alone. */
export const note = (text: string): void => console.error(`countersign: ${visible(text)}`);
