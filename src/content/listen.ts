/**
 * `document.open()` erases every listener of the window and the document, in every world, but leaves observers. It also
 * empties the document, so we listen again in the microtask after that. Adding a listener twice does nothing.
 */
export function keepListening(addListeners: () => void): void {
  addListeners();
  new MutationObserver(addListeners).observe(document, { childList: true });
}
