// Why an order got what it got, in words.

import { kwh, plain } from "../core/format.js";

const EITHER = {
  filled: "Filled in full.",
  shared: "Partly filled: it stood at the margin, where what is left is shared.",
  no_room: "The connection, or the hub’s supply, was used up.",
  grid_cheaper: "The grid price was below the feed-in price, so nobody traded.",
  no_price: "The slot had no grid price, so nobody traded.",
  safe_rule: "A safe rule served the slot, without trading.",
};
const OFFERS = {
  ...EITHER,
  priced_out: "No bid that was left paid this much.",
  no_counterpart: "No car was bidding.",
  above_grid_price: "It asked more than the grid price.",
  storage_short: "The storage held less than was offered.",
  nothing_asked: "Nothing was offered.",
};
const BIDS = {
  ...EITHER,
  priced_out: "No offer that was left was this cheap.",
  no_counterpart: "Nobody was selling.",
  below_feed_in_price: "It bid less than the feed-in price.",
  below_minimum_power: "There was no room for the charger’s minimum power.",
  nothing_asked: "It did not bid in this slot.",
};

export const offerReason = (reason) => (reason ? (OFFERS[reason] ?? plain(reason)) : "Waits for the clearing.");

/** For a row of a slot's dispatch. */
export function carReason({ reason, bid_kwh, swap_kwh, floor_kwh }) {
  const ofBid = reason ? (BIDS[reason] ?? plain(reason)) : "It took no part in the clearing.";
  const said = swap_kwh && !bid_kwh ? "It did not bid, and charged by swap." : ofBid;
  return floor_kwh > 0 ? `${said} Its promise needed ${kwh(floor_kwh)} in this slot.` : said;
}
