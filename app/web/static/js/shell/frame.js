// The header and tabs around one market's pages, and the timer that keeps the open page up to date.

import { fill, h } from "../core/dom.js";
import { Screen } from "../core/screen.js";
import { switchTheme } from "../core/theme.js";
import { button, link, named, notice } from "../ui/blocks.js";
import { explain } from "../ui/feedback.js";
import { clock } from "./clock.js";
import { brand } from "./sign-in.js";
import { failure, loading } from "./states.js";

const REFRESH_MS = { operator: 2000, member: 4000 };

export class Frame {
  #pages;
  #clock;
  #tabs = h("nav.tabs", { "aria-label": "Sections" });
  #main = h("main");
  #screen = null;
  #closing = new AbortController();

  constructor({ account, market, mechanism, pages, signOut }) {
    Object.assign(this, { account, market, mechanism });
    const isMember = account.role === "member";
    this.#pages = pages;
    this.#clock =
      market && clock(market, { mayStep: !isMember, refresh: () => this.#screen?.refresh({ routine: true }) });
    const bar = h(
      "div.masthead",
      button("Skip to the page", () => this.#main.querySelector("h1")?.focus(), "skip"),
      brand("#/"),
      h("span.place", this.#place()),
      this.#clock,
      h(
        "div.account",
        button(h("span.theme-sign"), switchTheme, "quiet", {
          "aria-label": "Switch between light and dark",
          title: "Light or dark",
        }),
        button("Sign out", signOut, "quiet"),
      ),
    );
    this.element = [h(`header.top${isMember ? ".narrow" : ""}`, bar, market && this.#tabs), this.#main];
    this.#keepFresh(REFRESH_MS[isMember ? "member" : "operator"]);
  }

  #place() {
    if (this.account.member) return named(this.account.member.name);
    if (this.account.role === "admin" && this.market) return [link("#/", "Markets"), ` / ${this.market.id}`];
    return this.market?.id;
  }

  /** A hidden tab asks for nothing, and catches up as soon as it is looked at again. */
  #keepFresh(everyMs) {
    const { signal } = this.#closing;
    const refresh = async () => document.hidden || this.#screen?.refresh({ routine: true });
    const tick = () => signal.aborted || refresh().then(() => setTimeout(tick, everyMs));
    setTimeout(tick, everyMs);
    document.addEventListener("visibilitychange", refresh, { signal });
  }

  close() {
    this.#closing.abort();
    this.#clock?.stop();
    this.#screen = null;
  }

  async open(name, args = []) {
    const asked = this.#pages.find((page) => page.name === name);
    const page = asked ?? this.#pages.find(({ isStart }) => isStart) ?? this.#pages[0];
    const screen = new Screen(this.account, this.market, this.mechanism, asked ? args : []);
    const moved = this.#screen !== null;
    this.#screen = screen;
    this.#showTabs(page.under ?? page.name);
    fill(this.#main, loading());
    try {
      const { default: build } = await page.load();
      if (this.#screen === screen) this.#present(screen, build(screen), moved);
    } catch (error) {
      // A browser never asks again for a module that failed to load.
      if (this.#screen === screen)
        fill(
          this.#main,
          failure(error, () => location.reload()),
        );
    }
  }

  #showTabs(current) {
    const tab = ({ name, label }) =>
      h("a", { href: this.market.href(name), "aria-current": name === current && "page" }, label);
    fill(this.#tabs, this.#pages.filter(({ label }) => label).map(tab));
    // On a phone the tabs scroll sideways.
    this.#tabs.querySelector("[aria-current]")?.scrollIntoView({ block: "nearest", inline: "center" });
  }

  /** The page appears once all of it has loaded. If a later refresh fails it stays, marked as out of date. */
  #present(screen, content, takeFocus) {
    const page = h("div.page.waiting", content);
    const state = h("div.live", loading());
    let trouble = null;
    fill(this.#main, state, page);
    screen.onRefresh = (error) => {
      if (this.#screen !== screen) return;
      this.#clock?.show();
      const waiting = page.classList.contains("waiting");
      if (error && error.message !== trouble)
        fill(state, waiting ? failure(error, () => screen.refresh()) : outOfDate(error));
      trouble = error?.message;
      if (error) return;
      fill(state);
      if (waiting) this.#reveal(page, takeFocus);
    };
    screen.refresh();
  }

  #reveal(page, takeFocus) {
    page.classList.remove("waiting");
    const title = page.querySelector("h1");
    document.title = [title.textContent, this.market?.id, "Voltfair"].filter(Boolean).join(" · ");
    if (takeFocus) title.focus({ preventScroll: true });
  }
}

const outOfDate = (error) =>
  h("div", { role: "alert" }, notice("warning", "This page may be out of date.", explain(error)));
