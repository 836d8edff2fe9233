// The least that any program must do with the quotes: read them, parse them and add them up.
const { createReadStream } = require('node:fs');

async function sumPrices(file) {
  let [rest, total] = ['', 0];
  for await (const chunk of createReadStream(file, 'utf8')) {
    const lines = (rest + chunk).split('\n');
    rest = lines.pop();
    for (const line of lines) total += JSON.parse(line).price;
  }
  return total;
}

sumPrices(process.argv[2]).then(console.log);
