// Sends quotes to a running stack (`weir dev --feeds none`) and reads their averages back.
// #region read
import { WeirClient } from 'weir-stream/client';

interface Prices {
  average: number;
  count: number;
}

export async function printAverages(url: string, print: (line: string) => void): Promise<void> {
  const weir = new WeirClient({ url });
  await weir.send('quotes', [
    { symbol: 'ACME', price: 10, time: '2024-05-01T09:30:00Z' },
    { symbol: 'ACME', price: 12, time: '2024-05-01T09:31:00Z' },
    { symbol: 'ACME', price: 15, time: '2024-05-01T09:32:00Z' },
    { symbol: 'ACME', price: 14, time: '2024-05-01T09:37:00Z' },
  ]);
  // With no `to`, this would go on until a `signal` aborts.
  for await (const row of weir.follow<Prices>('average-price', { key: 'ACME', to: '2024-05-01T09:34:00Z' })) {
    print(`${row.start} ${row.value.average}`); // 11 at 09:30, then 15 at 09:32
  }
}
// #endregion
