// The operator's statement, the grid's, or one member's.

import { live } from "../core/dom.js";
import { unsigned } from "../core/format.js";
import { memberStatement } from "../member/statement.js";
import { heading, linkButton, named } from "../ui/blocks.js";
import { statement } from "../ui/statement.js";
import { unbilledNotice } from "./alerts.js";

export default function statementsPage(screen) {
  const [title, body] = chosenStatement(screen);
  return [title, unbilledNotice(screen), body];
}

function chosenStatement(screen) {
  const { market, args } = screen;
  const ways = (shown) =>
    [
      ["operator", "Operator", ["statements"]],
      ["grid", "Grid", ["statements", "grid"]],
      ["member", "A member’s…", ["members"]],
    ].map(([account, label, page]) =>
      linkButton(market.href(...page), label, { "aria-current": account === shown && "true" }),
    );

  if (Number(args[0])) {
    const title = live((name) =>
      heading(["Statement of ", named(name)], "A minus is what the member pays.", ways("member")),
    );
    screen.watchSlots(async () => title.show((await market.get(`/members/${Number(args[0])}`)).name));
    return [title, memberStatement(screen, Number(args[0]), ["The member owes", "The member is owed"])];
  }
  if (args[0] === "grid") {
    const figures = ({ total }) => [
      [Number(total) < 0 ? "The grid owes" : "The grid is owed", market.money(unsigned(total))],
    ];
    return [
      heading("The grid’s statement", "A minus is what the grid pays.", ways("grid")),
      statement(screen, "/statement", { query: { account: "grid" }, figures }),
    ];
  }
  const figures = ({ total }) => [["Result", market.money(total)]];
  return [
    heading("The operator’s statement", "A minus is what the operator pays.", ways("operator")),
    statement(screen, "/statement", { query: { account: "operator" }, figures }),
  ];
}
