/** What brokers, data vendors and spreadsheets call each column, best first. */

function names(...lines: string[]): string[] {
  return lines.flatMap((line) => line.split(', '));
}

export const SYMBOL_NAMES = names(
  'ticker, ticker symbol, stock symbol, trading symbol, sym, instrument, pair, product id, stock, code, stock code',
  'symbole, simbolo, símbolo, symbool, kürzel, tickersymbol, código, codice, ativo, walor, sembol, secid, ts code',
  'тикер, 代码, 股票代码, 证券代码, 銘柄コード, コード, 종목코드, ric, epic, isin, wkn',
);

// A closing price comes first: where a file has one, a column named "last" or "rate" is something else.
export const PRICE_NAMES = names(
  'close, close/last, close price, closing price, last, last price, last sale, last trade, last traded price, ltp',
  'trade price, px last, closing, schlusskurs, schluss, letzter, letzter kurs, zuletzt, kurs, preis',
  'clôture, cours de clôture, dernier, dernier cours, fermeture, cours, prix',
  'cierre, precio de cierre, último, último precio, precio, cotización, fechamento, fecho, preço, cotação',
  'chiusura, prezzo di chiusura, ultimo prezzo, prezzo, slotkoers, slot, laatste, koers, prijs',
  'zamknięcie, kurs zamknięcia, ostatnio, cena, stängningskurs, slutkurs, sluttkurs, lukkekurs, senaste, siste, pris',
  'päätöskurssi, viimeisin, kapanış, şimdi, fiyat, закрытие, цена закрытия, цена',
  '收盘价, 收盘, 收盤價, 收盤, 最新价, 价格, 終値, 価格, 종가, 현재가',
  'adj close, adjusted close, settle, settlement price, nav, mid, rate, value, bid',
);

export const TIME_NAMES = names(
  'timestamp, datetime, date time, date/time, date, ts, trade time, trade date, trading day, gmt time, local time',
  'open time, unix, epoch, day, datum, zeitstempel, zeit, uhrzeit, heure, horodatage, fecha, hora, data, ora',
  'tijd, czas, dato, tid, päivämäärä, tarih, дата, время, 日期, 交易日期, 时间, 時間, 日付, 日時, 날짜, 일자',
);

export const VOLUME_NAMES = names(
  'vol, size, quantity, qty, shares traded, volumen, stück, volumi, wolumen, volym, hacim, объём, 成交量, 出来高, 거래량',
);
