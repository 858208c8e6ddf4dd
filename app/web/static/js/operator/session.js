// One session, as its driver sees it.

import { live } from "../core/dom.js";
import { withPower } from "../member/promise.js";
import { sessionCard } from "../member/session.js";
import { heading, linkButton, named } from "../ui/blocks.js";

export default function sessionPage(screen) {
  const { market, args } = screen;
  const card = sessionCard(screen);
  const title = live((name, memberId, arrival) =>
    heading(
      named(name),
      `Plugged in on ${market.calendar.stamp(arrival)}`,
      linkButton(market.href("statements", memberId), "Statement"),
    ),
  );
  screen.watch(async () => {
    const [session] = await withPower(market, await market.named([await market.get(`/sessions/${Number(args[0])}`)]));
    title.show(session.member, session.member_id, session.arrival);
    await card.show(session);
  });
  return [title, card];
}
