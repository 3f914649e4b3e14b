export const LIMITS = {
  audiencesPerLock: 8,
  tokensPerLock: 32,
  tokenLength: 8000,
  locksPerOrigin: 8,

  locks: 32,
  openPrompts: 4,
  reasonLength: 140,
  messageLength: 65_536,
  callsPerWindow: 100,
  callWindowMs: 10_000,
} as const;
