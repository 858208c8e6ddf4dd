// Who is signed in. Each tab has its own token; a member's also stays on the device, for the next plug-in.

import { Api, Problem } from "./api.js";
import { thisDevice, thisTab } from "./storage.js";

export const rememberedToken = () => thisTab.get("token") ?? thisDevice.get("token");

/** Check a token and remember it. One that is refused replaces nothing. */
export async function signIn(token, onRevoked) {
  if (!/^[\x20-\x7e]+$/.test(token)) throw new Problem(401, "This is not a token.");
  const me = await new Api(token).get("/me");
  if (me.role === "charger") {
    throw new Problem(403, "This token belongs to a charger. Sign in with a member's or the operator's.");
  }
  thisTab.set("token", token);
  if (me.role === "member") thisDevice.set("token", token);
  return { ...me, api: new Api(token, onRevoked) };
}

/** A new operator token for the market. An operator, whose own token this replaces, stays signed in. */
export async function replaceOperatorToken(account, market) {
  if (account.role === "admin") return (await market.send("POST", "/token")).token;
  const token = await account.api.replaceToken(`${market.path}/token`);
  thisTab.set("token", token);
  return token;
}

/** Forget one token, or with none given, whichever this tab and this device hold. */
export function forget(token) {
  for (const place of [thisTab, thisDevice]) {
    if (!token || place.get("token") === token) place.set("token", null);
  }
}
