// Offers the phone's time to a meter that has no better one.
import { call, session } from "./api.js";
import { button, h, note, refresh, toast } from "./dom.js";
import { moment, t } from "./words.js";

export function clockOffer(page) {
  const offer = h("div", { id: "clock-offer" });
  const set = async () => {
    await call("clock", { method: "POST", body: { utc_us: Date.now() * 1000 } });
    toast(t("The clock is set, and the log says how."));
  };
  page.onStatus(({ health, measuring, site }) => {
    offer.hidden = session.viewing || !measuring || health.clock !== "invalid";
    const time = !offer.hidden && moment(Date.now() * 1000, site.timezone, "date", "time");
    refresh(offer, time, () => time && note("warning",
      h("p", {}, t("The meter does not know the time. This device says {time}.", { time })),
      button(t("Set the meter's clock"), set, { class: "primary" })));
  });
  return offer;
}
