export const LIMITS = {
  audiencesPerLock: 8,
  tokensPerLock: 32,
  tokenLength: 8000,
  locksPerOrigin: 8,

  locks: 32,
  openPrompts: 4,
  nonceLength: 2000,
  reasonLength: 140,
  messageLength: 65_536,
  callsPerWindow: 100,
  proofsPerWindow: 10_000,
  callWindowMs: 10_000,
} as const;
