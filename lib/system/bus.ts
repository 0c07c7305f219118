import { type MessageBus, sessionBus } from "dbus-native";
import { busAddress } from "./environment.ts";
import { causeOf, UserError } from "./errors.ts";

/** A player that takes longer to answer is hanging. */
const CALL_TIMEOUT_MS = 3000;

export function askBus<T>(bus: MessageBus, member: string, argument?: string): Promise<T> {
  return Promise.resolve(
    bus.invokeDbus<T>({ member, ...(argument !== undefined && { signature: "s", body: [argument] }) }),
  );
}

export async function connectBus(): Promise<MessageBus> {
  const address = busAddress();
  try {
    if (!address) throw new Error("this user has no runtime folder");
    const bus = sessionBus({ busAddress: address, timeout: CALL_TIMEOUT_MS });
    const broken = new Promise<never>((_, reject) => bus.connection.on("error", reject));
    await Promise.race([askBus(bus, "GetId"), broken]);
    return bus;
  } catch (error) {
    throw new UserError(
      `No D-Bus session bus${address ? ` at ${address}` : ""} (${causeOf(error)}). ` +
        "Run record as the user who is logged in, or set DBUS_SESSION_BUS_ADDRESS.",
    );
  }
}
