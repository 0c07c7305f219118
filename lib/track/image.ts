export interface Image {
  bytes: Uint8Array;
  mime: string;
  /** Zero where the header was not understood. */
  width: number;
  height: number;
}

function jpegSize(bytes: Buffer): { width: number; height: number } {
  for (let at = 2; at + 9 <= bytes.length && bytes[at] === 0xff; at += 2 + bytes.readUInt16BE(at + 2)) {
    const isFrameHeader = bytes[at + 1] >= 0xc0 && bytes[at + 1] <= 0xc3;
    if (isFrameHeader) return { width: bytes.readUInt16BE(at + 7), height: bytes.readUInt16BE(at + 5) };
  }
  return { width: 0, height: 0 };
}

/** By its first bytes, whatever a server says of it. Undefined if it is no image that players show. */
export function sniffImage(data: Uint8Array): Image | undefined {
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.length);
  const opening = bytes.toString("latin1", 0, 16);
  if (opening.startsWith("\xff\xd8\xff")) return { bytes, mime: "image/jpeg", ...jpegSize(bytes) };
  if (bytes.length < 24) return undefined;
  if (opening.startsWith("\x89PNG\r\n\x1a\n"))
    return { bytes, mime: "image/png", width: bytes.readUInt32BE(16), height: bytes.readUInt32BE(20) };
  if (opening.startsWith("GIF8"))
    return { bytes, mime: "image/gif", width: bytes.readUInt16LE(6), height: bytes.readUInt16LE(8) };
  return /^RIFF.{4}WEBP/s.test(opening) ? { bytes, mime: "image/webp", width: 0, height: 0 } : undefined;
}
