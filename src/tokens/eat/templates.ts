import type { ExactClaims } from '../claims.ts';
import type { EatType } from './types.ts';

const spc = 'ispc2Dm5XRfPGJ8wKkQ1uLbT7nVhYs3c';
const lib = 'ilib3Kq8WzN5cT2vHbR9xYdF4mGsEu7a';
const qid = 'iq__2Fh7TnB4yCw9RkM3sXeV6pLdQa8z';
const GRANT = { spc, lib, qid, sub: 'viewer@example.com', gra: 'read' };

export const TEMPLATES: Record<EatType, ExactClaims> = {
  anonymous: { spc, lib },
  tx: { spc, lib, txh: `0x${'5a'.repeat(32)}` },
  plain: { spc, lib },
  'state-channel': GRANT,
  client: {},
  'editor-signed': GRANT,
  'client-signed': { spc, sub: GRANT.sub, gra: GRANT.gra },
  'signed-link': { ...GRANT, ctx: { elv: { lnk: './files/clip.mp4', src: qid } } },
  node: { spc },
  confirmation: {},
};
