// One charge on ocpp-rpc in strict mode, which checks every message in both directions against the OCPP schemas.
// Usage: node charge.js URL ID VERSION TAG, with the password in CHARGER_TOKEN.
// Prints "started", and then draws a quarter of an hour at each limit above zero, for two slots.
const { EventEmitter, once } = require("node:events");
const { RPCClient } = require("ocpp-rpc");

const [url, identity, version, tag] = process.argv.slice(2);
const client = new RPCClient({
  endpoint: `${url}/ocpp`,
  identity,
  password: process.env.CHARGER_TOKEN,
  protocols: [`ocpp${version}`],
  strictMode: true,
  reconnect: false,
});
const limits = new EventEmitter();
const now = () => new Date().toISOString();
let registerWh = 5000;
let transactionId = "charge-1";
let seqNo = 0;

function fail(error) {
  console.error(error);
  process.exit(1);
}

function accept(profile, schedule) {
  const { limit, numberPhases } = schedule.chargingSchedulePeriod[0];
  if (schedule.chargingRateUnit !== "A" || new Date(schedule.startSchedule) > new Date()) fail(schedule);
  if (profile.chargingProfilePurpose === "TxProfile" && limit > 0) {
    if (profile.transactionId !== transactionId) fail(profile);
    setImmediate(() => limits.emit("watts", limit * numberPhases * 230));
  }
  return { status: "Accepted" };
}

const event = (eventType, triggerReason, more = {}) =>
  client.call("TransactionEvent", {
    eventType,
    triggerReason,
    timestamp: now(),
    seqNo: seqNo++,
    transactionInfo: { transactionId },
    meterValue: [{ timestamp: now(), sampledValue: [{ value: registerWh / 1000, unitOfMeasure: { unit: "kWh" } }] }],
    ...more,
  });

const dialects = {
  1.6: {
    answers: {
      GetConfiguration: ({ key }) => ({ configurationKey: [{ key: key[0], readonly: true, value: "Current" }] }),
      SetChargingProfile: ({ csChargingProfiles: profile }) => accept(profile, profile.chargingSchedule),
    },
    stopAction: "RemoteStopTransaction",
    async start() {
      await client.call("BootNotification", { chargePointVendor: "Independent", chargePointModel: "Node" });
      await client.call("StatusNotification", { connectorId: 1, errorCode: "NoError", status: "Preparing" });
      await client.call("Authorize", { idTag: tag });
      const said = { connectorId: 1, idTag: tag, meterStart: registerWh, timestamp: now() };
      const answer = await client.call("StartTransaction", said);
      transactionId = answer.transactionId;
      return answer.idTagInfo.status;
    },
    meter: () =>
      client.call("MeterValues", {
        connectorId: 1,
        transactionId,
        meterValue: [{ timestamp: now(), sampledValue: [{ value: String(registerWh) }] }],
      }),
    stop: () => client.call("StopTransaction", { transactionId, idTag: tag, meterStop: registerWh, timestamp: now() }),
  },
  "2.0.1": {
    answers: {
      GetVariables: ({ getVariableData }) => ({
        getVariableResult: getVariableData.map((asked) => ({
          ...asked,
          attributeStatus: "Accepted",
          attributeValue: asked.variable.name === "RateUnit" ? "A" : "8",
        })),
      }),
      SetChargingProfile: ({ chargingProfile: profile }) => accept(profile, profile.chargingSchedule[0]),
    },
    stopAction: "RequestStopTransaction",
    async start() {
      const idToken = { idToken: tag, type: "ISO14443" };
      const chargingStation = { vendorName: "Independent", model: "Node" };
      await client.call("BootNotification", { reason: "PowerUp", chargingStation });
      const status = { timestamp: now(), connectorStatus: "Occupied", evseId: 1, connectorId: 1 };
      await client.call("StatusNotification", status);
      await client.call("Authorize", { idToken });
      return (await event("Started", "Authorized", { idToken, evse: { id: 1 } })).idTokenInfo.status;
    },
    meter: () => event("Updated", "MeterValuePeriodic"),
    stop: () => event("Ended", "RemoteStop"),
  },
};

async function charge(dialect) {
  client.on("strictValidationFailure", fail);
  for (const [action, answer] of Object.entries(dialect.answers)) {
    client.handle(action, ({ params }) => answer(params));
  }
  const stopped = once(limits, "stop");
  client.handle(dialect.stopAction, () => {
    setImmediate(() => limits.emit("stop"));
    return { status: "Accepted" };
  });
  await client.connect();
  const status = await dialect.start();
  if (status !== "Accepted") fail(status);
  await client.call("Heartbeat", {});
  console.log("started");
  for (let slot = 0; slot < 2; slot++) {
    const [watts] = await once(limits, "watts");
    registerWh += Math.round(watts / 4);
    await dialect.meter();
    console.log(`drew ${watts} W`);
  }
  await stopped;
  await dialect.stop();
  await client.close();
}

setTimeout(() => fail("the charge did not end"), 90_000).unref();
charge(dialects[version]).catch(fail);
