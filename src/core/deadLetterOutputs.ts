/** The router behind each `deadLetterOutput()`. It is here so that a connector can tell one from a side output. */
export const deadLetterOutputs = /* @__PURE__ */ new WeakMap<object, object>();
