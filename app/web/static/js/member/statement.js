import { unsigned } from "../core/format.js";
import { heading, linkButton } from "../ui/blocks.js";
import { statement } from "../ui/statement.js";

/** `words` name a total that the member owes, and one that it is owed. */
export function memberStatement(screen, memberId, [owes, isOwed]) {
  const { market } = screen;
  const figures = ({ total, saving }) => [
    [Number(total) > 0 ? isOwed : owes, market.money(unsigned(total))],
    Number(saving) !== 0 && [
      Number(saving) < 0 ? "Worse off by" : "Better off by",
      market.money(unsigned(saving)),
      "than with no market",
    ],
  ];
  return statement(screen, `/members/${memberId}/statement`, { figures });
}

export default (screen) => [
  heading(
    "Statement",
    "A minus is what you pay.",
    screen.mechanism.readsHomeMeter?.(screen.account.member) && linkButton(screen.market.href("meter"), "Home meter"),
  ),
  memberStatement(screen, screen.account.member_id, ["You owe", "You are owed"]),
];
