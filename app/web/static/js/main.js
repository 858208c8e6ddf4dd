// Signs in, and shows the page that the address names: #/MARKET/PAGE/ARGUMENT.

import { forget, rememberedToken, signIn } from "./core/account.js";
import { fill, h } from "./core/dom.js";
import { takeLinkToken } from "./core/link.js";
import { Market } from "./core/market.js";
import { loadMechanism } from "./core/mechanisms.js";
import { Frame } from "./shell/frame.js";
import { pagesFor } from "./shell/pages.js";
import { signInPage } from "./shell/sign-in.js";
import { failure } from "./shell/states.js";
import { linkButton } from "./ui/blocks.js";
import { closeDialogs } from "./ui/dialog.js";
import { explain, explainTimesIn } from "./ui/feedback.js";

const ENDED = "Your sign-in has ended. Ask for a new link.";
const BAD_LINK = "This sign-in link does not work. It may have been replaced by a newer one.";

const root = document.getElementById("app");
let account = null;
let frame = null;
let visits = 0;

function replace(element, nextFrame = null) {
  frame?.close();
  frame = nextFrame;
  closeDialogs();
  explainTimesIn(frame?.market?.calendar ?? null);
  fill(root, element);
}

async function enter(token) {
  const entered = await signIn(token, () => account === entered && signOut(ENDED));
  account = entered;
}

/** Without a reason it is the person's own choice, and leaves nobody signed in on this device. */
function signOut(reason) {
  forget(reason && account.api.token);
  account = null;
  if (!reason) history.replaceState(null, "", location.pathname);
  askForToken(reason);
}

function askForToken(reason) {
  visits += 1;
  replace(signInPage(reason, (token) => enter(token).then(navigate)));
  root.querySelector("input").focus();
}

/** Sign in by the link that was opened, or else as remembered. Gives whether someone is signed in. */
async function resume() {
  const linked = takeLinkToken();
  const token = linked ?? (account ? null : rememberedToken());
  if (token === null) return Boolean(account) || askForToken();
  account = null;
  return attempt(token, linked ? BAD_LINK : ENDED);
}

async function attempt(token, ifUnknown) {
  try {
    await enter(token);
    return true;
  } catch (error) {
    if (error.status === 401) forget(token);
    if (error.status === 401 || error.status === 403) askForToken(error.status === 401 ? ifUnknown : explain(error));
    else
      replace(
        h(
          "main.door",
          failure(error, async () => (await attempt(token, ifUnknown)) && navigate()),
        ),
      );
    return false;
  }
}

async function frameFor(marketId) {
  if (frame?.account === account && frame.market?.id === marketId) return frame;
  const market = marketId && (await Market.load(account.api, marketId));
  const mechanism = market && (await loadMechanism(market.settings.mechanism));
  const pages = await pagesFor(account, market, mechanism);
  return new Frame({ account, market, mechanism, pages, signOut: () => signOut() });
}

async function navigate() {
  if (!(await resume())) return;
  const visit = ++visits;
  const [, named, page, ...args] = location.hash.split("/");
  try {
    const next = await frameFor(account.market_id ?? (named || undefined));
    if (visit !== visits) return next === frame || next.close();
    if (next !== frame) replace(next.element, next);
    closeDialogs();
    next.open(...(named === next.market?.id ? [page, args] : []));
  } catch (error) {
    if (visit === visits) replace(h("main.door", failure(error, navigate, linkButton("#/", "Go to the start"))));
  }
}

addEventListener("hashchange", navigate);
navigate();
