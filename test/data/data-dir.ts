import path from 'node:path';

/** A path inside the folder of real data, which is not part of the repository. */
export function dataPath(...parts: string[]): string {
  const folder = process.env.WEIR_DATA_DIR;
  if (!folder) throw new Error('Set WEIR_DATA_DIR to the folder of real data that this suite reads.');
  return path.resolve(folder, ...parts);
}
