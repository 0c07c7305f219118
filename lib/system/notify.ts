import { Variant } from "dbus-native";
import { connectBus } from "./bus.ts";
import { causeOf } from "./errors.ts";
import { log } from "./terminal.ts";

const SERVICE = "org.freedesktop.Notifications";

/** Sends a desktop notification that stays until it is dismissed, as nobody sees it at night. Its body is markup, so the text is escaped. */
export async function notify(summary: string, lines: string[]): Promise<void> {
  try {
    const bus = await connectBus();
    // Some desktops keep only the notifications of an application that they can name.
    const hints = [["desktop-entry", new Variant("s", "record")]];
    const body = ["record", 0, "", summary, lines.join("\n").replace(/[&<>]/g, Bun.escapeHTML), [], hints, 0];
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
