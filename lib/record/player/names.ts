// Bus names. After the MPRIS prefix comes the program (`mpv.instance42`), or its domain first (`com.jpochyla.psst.x1`).
export const MPRIS_PREFIX = "org.mpris.MediaPlayer2.";

const withoutPrefix = (name: string): string =>
  name.startsWith(MPRIS_PREFIX) ? name.slice(MPRIS_PREFIX.length) : name;

/** The parts from the program's name on. */
function ownParts(name: string): string[] {
  const parts = withoutPrefix(name).split(".");
  const hasDomain = parts.length > 2 && /^([a-z]{2}|com|org|net|dev|app|xyz|page|info|site)$/.test(parts[0]);
  // A forge's domain is followed by the account.
  return parts.slice(hasDomain ? (parts.length > 3 && /^git(hub|lab)$/.test(parts[1]) ? 3 : 2) : 0);
}

export const programOf = (name: string): string => ownParts(name)[0];

/** Whether `wanted` gives the first parts of this bus name, with or without its domain. */
export function isNameOf(busName: string, wanted: string): boolean {
  const opening = `${withoutPrefix(wanted)}.`.toLowerCase();
  const spellings = [withoutPrefix(busName), ownParts(busName).join(".")];
  return busName.startsWith(MPRIS_PREFIX) && spellings.some((name) => `${name}.`.toLowerCase().startsWith(opening));
}

/** For a player that is not there. */
export function otherPlayersText(others: string[]): string {
  return others.length > 0 ? ` These are on the bus: ${others.join(", ")}. Name one with --player.` : "";
}
