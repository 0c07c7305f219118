import { declare, text, toggle } from "./declaration.ts";

export const LOGIN = declare({
  name: "login",
  description: "Connect the Spotify Web API, for your lists and for fuller tags",
  args: {
    "redirect-uri": text("URI", "The app's redirect URI, if it is registered without the last slash"),
    timeout: text("T", "How long to wait for the browser", { default: "5m" }),
  },
  examples: ["login init -i CLIENT_ID", "login", "login status"],
});

export const LOGIN_INIT = declare({
  name: "login init",
  description: "Store the id and secret of your Spotify app",
  args: {
    "client-id": text("ID", "The app's client id", { alias: "i", required: true }),
    "client-secret": text("SECRET", "Its secret; else SRS_SPOTIFY_CLIENT_SECRET, a prompt, or none (PKCE)", {
      alias: "s",
    }),
    port: text("N", "The port of the redirect URI (default: 3000)"),
    force: toggle("Replace the config that is there", { alias: "f" }),
  },
  examples: ["login init -i CLIENT_ID -s CLIENT_SECRET", "login init -i CLIENT_ID --port 8888 -f"],
});

export const LOGIN_STATUS = declare({
  name: "login status",
  description: "Say whether the stored credentials work",
  args: {},
  examples: ["login status"],
});
