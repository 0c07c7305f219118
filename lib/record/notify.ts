import { causeOf } from "../system/errors.ts";
import { log } from "../system/terminal.ts";
import { connectBus } from "./player/bus.ts";

const SERVICE = "org.freedesktop.Notifications";

/** Sends a desktop notification. Its body is markup, so the text is escaped. */
export async function notify(summary: string, text: string): Promise<void> {
  try {
    const bus = await connectBus();
    const body = ["record", 0, "", summary, text.replace(/[&<>]/g, Bun.escapeHTML), [], [], -1];
    const path = `/${SERVICE.replaceAll(".", "/")}`;
    await bus.invoke({
      destination: SERVICE,
      path,
      interface: SERVICE,
      member: "Notify",
      signature: "susssasa{sv}i",
      body,
    });
    bus.connection.end();
  } catch (error) {
    log.warn(`Cannot send the notification: ${causeOf(error)}. Is a desktop session running?`);
  }
}
