/**
 * Calls the API, with a POST if there is a body. It rejects with an error whose message can be shown.
 *
 * @param {string} path
 * @param {{ query?: Record<string, string>, body?: object }} [request]
 */
export async function call(path, { query, body } = {}) {
  // The fragment is never sent, so the token stays out of the logs of proxies.
  const token = new URLSearchParams(location.hash.slice(1)).get('token');
  const response = await fetch(`api/${path}${query ? `?${new URLSearchParams(query)}` : ''}`, {
    method: body ? 'POST' : 'GET',
    headers: { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) },
    body: body && JSON.stringify(body),
  }).catch(() => {
    throw new Error('The job’s process cannot be reached.');
  });
  const answer = await response.json().catch(() => ({ error: `The server answered ${response.status}.` }));
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/** @param {unknown} error */
export function messageOf(error) {
  return /** @type {Error} */ (error).message;
}
