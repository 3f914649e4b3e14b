export const createPublicKey: typeof import('node:crypto').createPublicKey | null;
export const verify: typeof import('node:crypto').verify | null;
