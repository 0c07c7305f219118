import { expect, test } from "bun:test";
import { expectHolds, expectRefusal } from "../support/expectations.ts";
import { output, run, SLICE, WITH_MOUNTS } from "../support/run.ts";
import { concat, framesOf, part, silence, song, tune } from "../support/signals.ts";
import { openStudio, songs } from "../support/studio.ts";
import { playlist, spotifyId } from "../support/synthetic.ts";
import { decode, flacTags, probe } from "../support/witness.ts";

const peakOf = (audio) => audio.reduce((peak, sample) => Math.max(peak, Math.abs(sample)), 0);
const decibels = (ratio) => 20 * Math.log10(ratio);

test.each([44_100, 48_000, 96_000, 192_000])("at %d Hz each track keeps its rate and its bits", async (rate) => {
  const pieces = [song(1, 5, { rate }), song(2, 5, { rate, bits: 24 }), song(3, 5, { rate })];
  pieces[2][pieces[2].length - 20_000] += 2 ** -23;
  using studio = await openStudio(playlist(pieces, { rate }));
  const { tracks } = await studio.slice();
  expect(tracks.map(({ bits }) => bits)).toEqual([16, 24, 24]);
  for (const [index, { path, peakDb }] of tracks.entries()) {
    await expectHolds(studio.path(path), pieces[index], rate);
    expect((await probe(studio.path(path))).audio.sample_rate).toBe(`${rate}`);
    expect(peakDb).toBeCloseTo(decibels(peakOf(pieces[index])), 1);
  }
  const mp3 = await studio.slice("--format", "mp3", "-o", "mp3");
  expect((await probe(studio.path(mp3.tracks[0].path))).audio.sample_rate).toBe(`${Math.min(rate, 48_000)}`);
  expect(mp3.warnings).toEqual(rate > 48_000 ? [expect.stringContaining("resampled to 48000")] : []);
});

test("float peaks of 1.2 lower their album just enough, and no other", async () => {
  const hot = song(2, 8, { bits: 0 });
  const factor = 1.2 / peakOf(hot);
  const pieces = [song(1, 8), hot.map((sample) => sample * factor), song(3, 8)];
  using studio = await openStudio(playlist(pieces, { metadata: [{}, {}, { album: "Other" }] }));
  const { tracks, recordings } = await studio.slice();
  expect(tracks.map(({ gainDb }) => gainDb)).toEqual([-1.59, -1.59, 0]);
  expect(tracks[0].warnings).toEqual([expect.stringContaining("Attenuated by 1.59 dB")]);
  const clippedSamples = pieces[1].filter((sample) => Math.abs(sample) >= 32_767 / 32_768).length;
  for (const report of [tracks[1], recordings[0]]) expect(report).toMatchObject({ peakDb: 1.58, clippedSamples });
  expect(peakOf(await decode(studio.path(tracks[1].path)))).toBeWithin(0.998, 0.9999);
  await expectHolds(studio.path(tracks[2].path), pieces[2]);
});

test("--bits 24 --gain -0.5 writes what srs does; --bits 16 rounds", async () => {
  const source = song(1, 8, { bits: 24 });
  using studio = await openStudio(playlist([source]));
  for (const [bits, gain] of [
    [24, -0.5],
    [16, 0],
  ]) {
    const [{ path }] = (await studio.slice("--bits", `${bits}`, "--gain", `${gain}`, "--force")).tracks;
    expect((await probe(studio.path(path))).audio.bits_per_raw_sample).toBe(`${bits}`);
    const got = part(await decode(studio.path(path)), 0, 7);
    const worst = got.reduce(
      (most, sample, at) => Math.max(most, Math.abs(sample - source[at] * 10 ** (gain / 20))),
      0,
    );
    expect(worst).toBeLessThanOrEqual(2 ** -bits);
  }
});

test("NaN and infinite samples become silence, with a warning", async () => {
  const [clean] = songs(1);
  const damaged = clean.slice();
  damaged.set([Number.NaN, Infinity, -Infinity], 100_000);
  clean.set([0, 0, 0], 100_000);
  using studio = await openStudio(playlist([damaged]));
  const [track] = (await studio.slice()).tracks;
  expect(track).toMatchObject({ gainDb: 0, bits: 16, warnings: [expect.stringContaining("3 sample(s) were NaN")] });
  await expectHolds(studio.path(track.path), clean);
});

test("MP3 decodes to exactly the frames of the cut, has its tags and cover, and counts as existing", async () => {
  const whole = tune(4, 20);
  using studio = await openStudio(playlist([part(whole, 0, 9.317), part(whole, 9.317)]));
  const { tracks } = await studio.slice("--format", "mp3");
  for (const { path, startFrame, endFrame } of tracks) {
    expect(framesOf(await decode(studio.path(path)))).toBe(endFrame - startFrame);
  }
  const got = await decode(studio.path(tracks[0].path));
  expect(got.reduce((total, sample, at) => total + (sample - whole[at]) ** 2, 0) / got.length).toBeLessThan(1e-4);
  const { format, cover } = await probe(studio.path(tracks[0].path));
  expect(Number(format.duration)).toBeWithin(9.3, 9.39);
  expect(cover.width).toBe(640);
  expect(format.tags).toMatchObject({
    title: "Piece 1",
    artist: "First Artist; Second Artist",
    album_artist: "First Artist",
    track: "1/2",
    disc: "1/1",
    date: "2001-02-03",
    publisher: "Label",
    TSRC: "XXA010100001",
    spotifyTrackId: spotifyId(1),
  });
  expect((await studio.slice("--template", "{title}")).outcomes).toEqual(["exists", "exists"]);
  const constant = await studio.slice("--format", "mp3", "--bitrate", "320", "--force");
  expect((await probe(studio.path(constant.tracks[0].path))).audio.bit_rate).toBe("320000");
});

test("without LAME, MP3 is refused and FLAC still works", async () => {
  using studio = await openStudio(playlist(songs(1)));
  const [lame] = /\/\S+libmp3lame\.so\.0/.exec(await output(["/sbin/ldconfig", "-p"]));
  const hidden = [...WITH_MOUNTS, "sh", "-c", 'mount --bind /dev/null "$0" && exec "$@"', lame, SLICE];
  expectRefusal(await studio.run([...hidden, "--format", "mp3"]), /Install libmp3lame0/);
  expect((await studio.run(hidden)).stdout).toContain("1 written");
});

async function loudnessOf(paths) {
  const filter = `concat=n=${paths.length}:v=0:a=1,ebur128=metadata=1,ametadata=print:key=lavfi.r128.I:file=-`;
  const inputs = paths.flatMap((path) => ["-i", path]);
  const { stdout } = await run(["ffmpeg", ...inputs, "-vn", "-filter_complex", filter, "-f", "null", "/dev/null"]);
  return Number(stdout.trim().split("=").at(-1));
}

test.each([44_100, 96_000])("--replaygain at %d Hz is within 0.1 LU of ffmpeg, and keeps the samples", async (rate) => {
  const rest = concat(song(2, 9, { rate }), silence(2, rate), song(5, 4, { rate, level: 0.02 }));
  const pieces = [song(1, 12, { rate, level: 0.9 }), rest, song(3, 12, { rate, level: 0.2 })];
  using studio = await openStudio(playlist(pieces, { rate }));
  const paths = (await studio.slice("--replaygain")).tracks.map(({ path }) => studio.path(path));
  const albumGain = -18 - (await loudnessOf(paths));
  for (const [index, path] of paths.entries()) {
    const tags = await flacTags(path);
    const trackGain = -18 - (await loudnessOf([path]));
    expect(Math.abs(Number.parseFloat(tags.REPLAYGAIN_TRACK_GAIN) - trackGain)).toBeLessThan(0.1);
    expect(Math.abs(Number.parseFloat(tags.REPLAYGAIN_ALBUM_GAIN) - albumGain)).toBeLessThan(0.1);
    expect(Number(tags.REPLAYGAIN_TRACK_PEAK)).toBeCloseTo(peakOf(pieces[index]), 5);
    expect(Number(tags.REPLAYGAIN_ALBUM_PEAK)).toBeCloseTo(peakOf(pieces[0]), 5);
    await expectHolds(path, pieces[index], rate);
  }
});
