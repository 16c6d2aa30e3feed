/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {string} id The id of an input or a button. */
export function control(id) {
  return /** @type {HTMLInputElement} */ (byId(id));
}

/**
 * Strings become text nodes, so nothing that a job holds is ever read as markup.
 *
 * @param {string} tag
 * @param {string} className
 * @param {(Node | string | false | undefined)[]} children
 */
export function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children.filter((child) => child !== false && child !== undefined));
  return made;
}

/**
 * Leaves text that has not changed alone, so that it can be selected and copied.
 *
 * @param {string} id
 * @param {string} text
 */
export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}
