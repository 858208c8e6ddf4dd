// Sign-in links. The page loads this first, so that a token leaves the address bar before anything else runs.

const PREFIX = "#token=";
let waiting = null;

function lift() {
  if (!location.hash.startsWith(PREFIX)) return;
  waiting = tokenIn(location.hash);
  history.replaceState(null, "", location.pathname);
}

/** The token in what someone pasted: a token, or a whole sign-in link. */
export function tokenIn(text) {
  const at = text.indexOf(PREFIX);
  if (at < 0) return text.trim();
  const token = text.slice(at + PREFIX.length).trim();
  try {
    return decodeURIComponent(token);
  } catch {
    return token;
  }
}

/** The token of the link that was just opened, once; else null. */
export function takeLinkToken() {
  const token = waiting;
  waiting = null;
  return token;
}

export const signInLink = (token) => location.origin + location.pathname + PREFIX + encodeURIComponent(token);

lift();
addEventListener("hashchange", lift);
