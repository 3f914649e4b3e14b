// Registered only for the top-level pages of sites that hold a lock. It shares the bridge's world, where the page cannot reach.
(globalThis as { mayHoldLock?: boolean }).mayHoldLock = true;
