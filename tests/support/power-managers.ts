// Stand-ins for logind's, GNOME's and KDE's sleep inhibitors, after their D-Bus documentation. logind's is asked by the
// real systemd-inhibit, on a private system bus. It is in Python because it must pass a file descriptor.
const SCRIPT = `
import os, sys, dbus, dbus.service, dbus.mainloop.glib
from gi.repository import GLib
dbus.mainloop.glib.DBusGMainLoop(set_as_default=True)
refuses, desktop = sys.argv[1] == "true", sys.argv[2]
system, session = dbus.SystemBus(), dbus.SessionBus()
say = lambda *words: print(*words, flush=True)

class Logind(dbus.service.Object):
    @dbus.service.method("org.freedesktop.login1.Manager", "ssss", "h")
    def Inhibit(self, what, who, why, mode):
        if mode == "block-weak" and sys.argv[3] != "true":
            raise dbus.DBusException("Invalid mode specification block-weak", name="org.freedesktop.DBus.Error.InvalidArgs")
        what += " weak" if mode == "block-weak" else ""
        if refuses and "sleep" in what:
            raise dbus.DBusException("Permission denied", name="org.freedesktop.DBus.Error.AccessDenied")
        ours, theirs = os.pipe()
        GLib.io_add_watch(ours, GLib.IO_HUP, lambda *_: say("-", what))
        say("+", what)
        handle = dbus.types.UnixFd(theirs)
        os.close(theirs)
        return handle

def hold(sender):
    say("+", desktop)
    session.watch_name_owner(sender, lambda owner: owner or say("-", desktop))
    return 1

class Gnome(dbus.service.Object):
    @dbus.service.method("org.gnome.SessionManager", "susu", "u", sender_keyword="sender")
    def Inhibit(self, app, window, reason, flags, sender):
        return hold(sender) if flags & 4 else 0

class Kde(dbus.service.Object):
    @dbus.service.method("org.freedesktop.PowerManagement.Inhibit", "ss", "u", sender_keyword="sender")
    def Inhibit(self, app, reason, sender):
        return hold(sender)

kept = [Logind(dbus.service.BusName("org.freedesktop.login1", system), "/org/freedesktop/login1")]
if desktop == "gnome":
    kept.append(Gnome(dbus.service.BusName("org.gnome.SessionManager", session), "/org/gnome/SessionManager"))
if desktop == "kde":
    kept.append(Kde(dbus.service.BusName("org.freedesktop.PowerManagement", session), "/org/freedesktop/PowerManagement/Inhibit"))
say("ready")
GLib.MainLoop().run()
`;

export async function startPowerManagers(desktop, { refuses = false, hasWeakMode = false, desktop: kind = "none" }) {
  await desktop.startBus(desktop.env.DBUS_SYSTEM_BUS_ADDRESS);
  const managers = desktop.start(["/usr/bin/python3", "-c", SCRIPT, `${refuses}`, kind, `${hasWeakMode}`]);
  await managers.says(/ready/);
  return {
    async held() {
      await Bun.sleep(200);
      const marked = (sign) =>
        managers.stdout
          .split("\n")
          .filter((line) => line[0] === sign)
          .map((line) => line.slice(2));
      return marked("+").filter((what) => !marked("-").includes(what));
    },
  };
}
