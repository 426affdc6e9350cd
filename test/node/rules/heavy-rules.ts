const ten = '[0,1,2,3,4,5,6,7,8,9]'
const nested = (macro: string, inner: string) =>
  [...'abcdefghi'].reduce((body, name) => `${ten}.${macro}(${name}, ${body})`, inner)
const doubled = (first: string, twice: string, last: string) =>
  `${first}${`.map(x, ${twice})`.repeat(28)}.all(x, ${last})`

/** Conditions that compile, and would run for seconds to years on a body of 30,000 letters. */
export const HEAVY_RULES = {
  'nested loops': nested('all', 'true'),
  'nested loops that fail': nested('exists', 'call.headers.absent == ""'),
  'errors at the end of a long rule': `${'score < 0 || '.repeat(200)}${nested('exists', 'call.headers.absent == ""')}`,
  'a loop whose error is ignored': `${nested('all', 'true')} || true`,
  'a string that doubles': doubled('[call.body]', 'x + x', 'size(x) > 0'),
  'a list that doubles': doubled('[[1]]', 'x + x', 'size(x) > 0'),
  'lists that share their parts': doubled('[dyn(1)]', 'dyn([x, x])', 'x == x'),
  'a long separator': "size(call.body.split('').join(call.body)) > 0",
  'a long search': "call.body.lastIndexOf(call.body.substring(15000) + 'b') > 0",
  'a pattern in a loop': nested('exists', "call.body.matches('(a?){100}[bc]')"),
  'a pattern just within a rule': nested(
    'exists',
    "call.body.substring(0, 900).matches('(a?){100}[bc]')",
  ),
  'time zones in a loop': nested('exists', "now.getHours('Asia/Tokyo') > 24"),
  'list look-ups in a loop': nested('exists', "lists.find('+1303555010' + string(a)) == 'block'"),
  'reasons in a loop': nested('exists', 'reasons[0].points > 99 || checks.stranger > 99'),
}
