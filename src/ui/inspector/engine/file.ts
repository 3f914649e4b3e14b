import { MAX_FILE_BYTES, tooLarge } from '../../../traffic/limits.ts';

const GZIP_MARK = [0x1f, 0x8b, 0x08];

async function unpacked(file: Blob): Promise<Blob> {
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let size = 0;
  const collect = new WritableStream<Uint8Array<ArrayBuffer>>({
    write(chunk) {
      size += chunk.length;
      if (size > MAX_FILE_BYTES) throw new RangeError();
      chunks.push(chunk);
    },
  });
  try {
    await file.stream().pipeThrough(new DecompressionStream('gzip')).pipeTo(collect);
    return new Blob(chunks);
  } catch {
    throw new Error(
      size > MAX_FILE_BYTES ? tooLarge('Unpacked, it') : 'Its gzip data is damaged or cut off. Copy the file again.',
    );
  }
}

/** A file's bytes, with gzip undone. */
export async function bytesOf(file: Blob): Promise<Uint8Array> {
  const start = await file
    .slice(0, GZIP_MARK.length)
    .bytes()
    .catch(() => Promise.reject(new Error('If it is a folder, open a file in it.')));
  const isPacked = GZIP_MARK.every((byte, index) => start[index] === byte);
  return (isPacked ? await unpacked(file) : file).bytes();
}
