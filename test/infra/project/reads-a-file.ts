import { readFileSync } from 'node:fs';
import path from 'node:path';

export { bySite } from './index';
export const sites = readFileSync(path.join(__dirname, 'sites.csv'), 'utf8');
