// Calls the public API with one token.

const PATIENCE_MS = 30_000;
const FILE_PATIENCE_MS = 300_000;

/** A refusal by the API, or no answer at all (status 0). */
export class Problem extends Error {
  constructor(status, detail, errors = []) {
    super(detail);
    this.status = status;
    this.errors = errors;
  }
}

export class Api {
  #onRevoked;
  #unanswered = new Map();
  #replacing = null;

  constructor(token, onRevoked = () => {}) {
    this.token = token;
    this.#onRevoked = onRevoked;
  }

  async get(path, query) {
    return (await this.#request("GET", path, query)).json();
  }

  async send(method, path, body, query) {
    const text = body === undefined ? undefined : JSON.stringify(body);
    const headers = text ? { "Content-Type": "application/json" } : {};
    // A POST whose answer was lost keeps its key, so that trying again cannot do it twice.
    const signature = `${path} ${text}`;
    if (method === "POST") {
      headers["Idempotency-Key"] = this.#unanswered.get(signature) ?? randomKey();
      this.#unanswered.set(signature, headers["Idempotency-Key"]);
    }
    const answer = await (await this.#request(method, path, query, { body: text, headers })).text();
    this.#unanswered.delete(signature);
    return answer ? JSON.parse(answer) : null;
  }

  /** Replace this client's own token by a POST to `path`, and go on with the new one. */
  replaceToken(path) {
    const replaced = this.send("POST", path).then(({ token }) => (this.token = token));
    this.#replacing = { path, settled: replaced.catch(() => {}) };
    return replaced;
  }

  async upload(path, file, query) {
    const options = { body: file, headers: { "Content-Type": "application/octet-stream" } };
    return (await this.#request("PUT", path, query, options, FILE_PATIENCE_MS)).json();
  }

  /** Save a CSV. A plain link would need the token in its URL. */
  async download(path, query) {
    const response = await this.#request("GET", path, { ...query, format: "csv" }, {}, FILE_PATIENCE_MS);
    const link = document.createElement("a");
    link.download = /filename="(.+)"/.exec(response.headers.get("Content-Disposition"))?.[1] ?? "voltfair.csv";
    link.href = URL.createObjectURL(await response.blob());
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), PATIENCE_MS);
  }

  async #request(method, path, query, options = {}, patienceMs = PATIENCE_MS) {
    const { token } = this;
    let response;
    try {
      response = await fetch(`v1${path}${queryString(query)}`, {
        ...options,
        method,
        headers: { ...options.headers, Authorization: `Bearer ${token}` },
        cache: "no-store",
        signal: AbortSignal.timeout(patienceMs),
      });
    } catch {
      throw new Problem(0, "The server does not answer. Check the connection and try again.");
    }
    if (response.ok) return response;
    if (response.status === 401) {
      // The old token stops working a moment before the new one arrives.
      if (path !== this.#replacing?.path) await this.#replacing?.settled;
      if (token !== this.token) return this.#request(method, path, query, options, patienceMs);
      this.#onRevoked();
    }
    const problem = await response.json().catch(() => null);
    const detail = problem?.detail ?? `The server answered with error ${response.status}. Try again shortly.`;
    throw new Problem(response.status, detail, problem?.errors);
  }
}

function queryString(query = {}) {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    [value ?? []]
      .flat()
      .filter((one) => one !== "")
      .map((one) => [name, one]),
  );
  return pairs.length ? `?${new URLSearchParams(pairs)}` : "";
}

// `crypto.randomUUID` exists only on HTTPS, and a hub's own network may have none.
const randomKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");
