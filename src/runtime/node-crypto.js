// What `#node-crypto` is in Node: see `imports` in package.json. It ships as it is, so it is JavaScript.
export { createPublicKey, verify } from 'node:crypto';
