// Lists in the files that people export. A file gives its own entries, and no more.

import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { readListFile } from "../../../lib/mirror/lists/list-files.ts";
import { openMirror } from "../../support/mirror.ts";
import { scratch } from "../../support/run.ts";
import { spotifyId } from "../../support/synthetic.ts";

const [one, two] = [1, 2].map((number) => `spotify:track:${spotifyId(number)}`);
const [album, artist] = ["album", "artist"].map((kind) => `spotify:${kind}:${kind.padEnd(22, "0")}`);
const bare = (uri) => uri.split(":")[2];
const csv = (...rows) => rows.map((row) => row.map((cell) => `"${cell}"`).join()).join("\n");

function read(content, folder = scratch()) {
  const warnings = [];
  writeFileSync(join(folder, "list"), content);
  return Object.assign(readListFile(join(folder, "list"), (warning) => warnings.push(warning))[0], { warnings });
}

const exportifyRow = (uri) => [
  ...[
    uri,
    "Song",
    `${artist}, ${artist}`,
    "Tyler\\, The Creator, Someone",
    album,
    "Songs",
    artist,
    "Tyler\\, The Creator",
  ],
  ...["2001-02-03", "https://i.scdn.co/image/a", 2, 7, 200_123, "", false, 50, "XXA010100001"],
];

test.each([
  ["German", ["Track-URI", "Track-Name", "Künstler-URI(s)", "Künstlername(n)", "Album-URI", "Album-Name"]],
  ["Spanish", ["URI de la canción", "Nombre de la canción", "URI(s) del artista", "Nombre(s) del artista"]],
  ["Japanese", ["トラックURI", "トラック名"]],
])("Exportify's table with a %s header gives its tracks alone", (_, header) => {
  const { entries, leftOut, warnings } = read(csv(header, ...["spotify:local:a:b:c:9", one, two].map(exportifyRow)));
  expect([entries.map(({ link }) => link), leftOut, warnings]).toEqual([[one, two], 1, []]);
  expect(entries[0].info).toMatchObject({
    ...{ title: "Song", artists: ["Tyler, The Creator", "Someone"], album: "Songs" },
    ...{ discNumber: 2, trackNumber: 7, lengthMs: 200_123, isrc: "XXA010100001" },
  });
});

test("exportify.net parts artists by semicolons", () => {
  const header = ["Track URI", "Track Name", "Album Name", "Artist Name(s)"];
  expect(read(csv(header, [one, "Song", "Songs", "Tyler, The Creator;Someone"])).entries[0].info.artists).toEqual([
    "Tyler, The Creator",
    "Someone",
  ]);
});

test("TuneMyMusic's table gives its tracks and albums, and no artist", () => {
  const header = ["Track name", "Artist name", "Album", "Playlist name", "Type", "ISRC", "Spotify - id"];
  const row = (type, uri) => ["Name", "Band", "Songs", "Mine", type, "", bare(uri)];
  const { entries, leftOut } = read(csv(header, row("Favorite", one), row("Album", album), row("Artist", artist)));
  expect([entries.map(({ link }) => link), entries[0].info.album, leftOut]).toEqual([[one, album], "Songs", 1]);
});

test("a table's column is found by what it holds, and links side by side are no table", () => {
  const linksOf = (content) => read(content).entries.map(({ link }) => link);
  expect(linksOf(`Titel;Album;Lied\nA;${album};${one}\nB;${album};${two}`)).toEqual([one, two]);
  expect(linksOf(`${one},${two}\n${album}`)).toEqual([one, two, album]);
});

test("YourLibrary.json gives the liked tracks and the saved albums, and other JSON is refused", () => {
  const library = {
    tracks: [{ artist: "Band", album: "Songs", track: "Song", uri: one }],
    albums: [{ artist: "Band", album: "Songs", uri: album }],
    ...{ artists: [{ uri: artist }], shows: [{ uri: "spotify:show:a" }], bannedTracks: [{ uri: two }] },
  };
  expect(read(JSON.stringify(library, null, 2))).toMatchObject({
    entries: [{ link: one }, { link: album }],
    warnings: [],
  });
  for (const spoiled of [JSON.stringify(library).slice(0, -9), `// mine\n${JSON.stringify(library, null, 2)}`])
    expect(() => read(spoiled)).toThrow("not a whole YourLibrary.json");
});

test("Playlist1.json gives each playlist", async () => {
  using mirror = await openMirror();
  const item = (trackUri) => ({ track: { trackName: trackUri, artistName: "Band", albumName: "Songs", trackUri } });
  const playlists = [
    { name: "Road", items: [item(one), { track: null, localTrack: { uri: "spotify:local:a" } }] },
    { name: "Road", items: [item(one), item(two)] },
  ];
  writeFileSync(mirror.path("Playlist1.json"), JSON.stringify({ playlists }));
  expect(await mirror.plan("--want", "Playlist1.json", "--offline")).toMatchObject({
    stdout: expect.stringMatching(/^Road: 0 of 1;.* 1 left out.*\nRoad: 0 of 2;/),
    stderr: "",
    numbers: [1, 1, 2, 2],
  });
});

test.each([
  ["as VLC saves it", "#EXTM3U\n#EXTINF:6,A\nCaf%C3%A9%20%231.flac\n"],
  ["in Windows-1252", Buffer.from("#EXTM3U\r\n.\\Café #1.flac\r\n", "latin1")],
  ["in UTF-16", Buffer.from("\ufeffCafé #1.flac\r\n", "utf16le")],
  ["with its accents apart", "Cafe\u0301 #1.flac\n"],
])("an M3U %s names its file", (_, content) => {
  const folder = scratch();
  writeFileSync(join(folder, "Café #1.flac"), "");
  expect(read(content, folder).entries).toEqual([{ link: Bun.pathToFileURL(join(folder, "Café #1.flac")).href }]);
});
