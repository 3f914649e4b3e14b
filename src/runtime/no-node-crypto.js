// What `#node-crypto` is everywhere but in Node, so that a bundle for a browser or a worker needs no flag.
export const createPublicKey = null;
export const verify = null;
