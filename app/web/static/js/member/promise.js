// A session's promise and progress, in plain words.

import { HOUR, iso, ms } from "../core/calendar.js";
import { h } from "../core/dom.js";
import { kw, kwh, number } from "../core/format.js";
import { badge, notice, progress } from "../ui/blocks.js";

const WH = 0.001;
const CUT_CAUSES = {
  limit_lowered: "the site’s power limit was lowered",
  car_not_drawing: "the car did not take the power it was given",
  charger_silent: "a charger stopped answering",
  service_down: "the service was down",
};

const isOverdue = (market, session) => ms(session.departure) <= market.now;

export function headline({ market, mechanism }, session) {
  const by = market.calendar.when(session.departure);
  if (session.status === "ended")
    return `Charging ended at ${market.calendar.when(session.ended_at)}, with ${kwh(session.delivered_kwh)}.`;
  if (session.status === "complete") {
    // What is delivered counts the whole of the running slot.
    if (market.nextSlot > market.now && session.power_kw)
      return `The last of the ${kwh(session.energy_kwh)} is going in now.`;
    return `Ready: the car has its ${kwh(session.energy_kwh)}.`;
  }
  if (isOverdue(market, session)) return `It is past ${by}. The car goes on charging while it is plugged in.`;
  if (!mechanism.charging.promises) return `Asking for ${kwh(session.energy_kwh)} by ${by}.`;
  if (!session.promised_kwh) return `Nothing can be promised by ${by}.`;
  return `The car will get ${kwh(session.promised_kwh)} by ${by}.`;
}

/** What the driver should know beyond the headline. */
export function warnings(screen, session) {
  const { market, mechanism } = screen;
  if (session.status !== "charging") return [];
  const slow = "It takes less power than it is given. Check the cable, and any timer or limit set in the car.";
  const cut = ({ start, cut_kwh, cause }) =>
    notice(
      "warning",
      `The promise was cut by ${kwh(cut_kwh)}`,
      `at ${market.calendar.when(start)}, because ${CUT_CAUSES[cause]}.`,
    );
  const short = mechanism.charging.promises && session.shortfall_kwh > 0 && !isOverdue(market, session);
  return [
    session.at_risk && notice("bad", "The car may not be ready in time.", slow),
    short &&
      notice(
        "warning",
        `That is ${kwh(session.shortfall_kwh)} short of the ${kwh(session.energy_kwh)} asked for.`,
        whyShort(screen, session),
      ),
    session.cuts.slice(-3).map(cut),
  ];
}

function whyShort({ market, mechanism }, session) {
  const slots = Math.max(0, market.slotAt(session.departure) - market.nextSlot) / market.slotMs;
  // A slot's energy is rounded down to whole Wh.
  const slotKwh = (session.max_kw * session.efficiency * market.slotMs) / HOUR - WH;
  if (session.promised_kwh + WH >= session.delivered_kwh + slots * slotKwh) {
    return `At ${kw(session.max_kw)} there is not enough time. A later departure would help.`;
  }
  return mechanism.charging.whyShort;
}

export function measure({ mechanism }, session) {
  const { delivered_kwh: delivered, energy_kwh: wanted } = session;
  const promised = mechanism.charging.promises ? session.promised_kwh : wanted;
  return h(
    "div.measure",
    progress("Charged, kWh", delivered, wanted, promised),
    h("span.muted", `${number(delivered)} of ${kwh(wanted)}`, promised < wanted && `, ${number(promised)} promised`),
  );
}

export function stateBadge({ market, mechanism }, session) {
  if (session.status === "ended") return badge("neutral", "Ended");
  if (session.at_risk) return badge("bad", "At risk");
  if (session.power_kw) return badge("info", `Charging at ${kw(session.power_kw)}`);
  if (session.status === "complete") return badge("good", "Ready");
  if (isOverdue(market, session)) return badge("warning", "Past departure");
  if (mechanism.charging.promises && session.shortfall_kwh > 0) return badge("warning", "Short");
  return badge("neutral", "Waiting");
}

/** Sessions, at most 100, with `power_kw`: the setpoint that holds now. */
export async function withPower(market, sessions) {
  const start = market.runningSlot;
  if (start === null || !sessions.length) return sessions;
  const [from, to] = [start, start + market.slotMs].map(iso);
  const { items } = await market.get("/draws", { session_id: sessions.map(({ id }) => id), from, to });
  const running = items.filter((draw) => market.onTestClock || ms(draw.runs_until) > market.now);
  return sessions.map((session) => {
    const power_kw = running.find((draw) => draw.session_id === session.id)?.setpoint_kw;
    // On a test clock the slot that was cleared last is over, so a full car has stopped.
    return market.onTestClock && session.status === "complete" ? session : { ...session, power_kw };
  });
}
