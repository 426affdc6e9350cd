/**
 * What each command's help and the reference show, without the word `vouchline`. An example
 * belongs to the command that its first words name.
 */
export const EXAMPLES: readonly string[] = `
init --dir A --domain a.example --numbers +1202555 --country US
init --dir A2 --like A
serve --dir A
serve --dir A --http 127.0.0.1:0 --sip 192.0.2.10:5470 --log-level debug
status --dir A
status --dir A --check --json
doctor --dir A
doctor --dir A --strict --json
reload --dir A
check --dir A --from +13035550142 --to +12025550100 --source 192.0.2.1
check --dir A --outbound --from alice@a.example --to +13035550142
list add --dir A --owner domain --list block '+1900*' --note 'premium rate'
list add --dir A --owner +12025550100 --list allow +13035550142 --expires 30d
list remove --dir A --owner domain --list block '+1900*'
list import --dir A --owner +12025550100 --list allow contacts.vcf
list import --dir A --owner domain --list block --country CH --refresh blocked.txt
list imports --dir A --owner domain
list undo --dir A --owner domain blocked.txt
list export --dir A --owner domain --list block --format csv
rules set --dir A premium --when 'call.caller.startsWith("+1900")' --then reject
rules list --dir A
rules show --dir A premium
rules remove --dir A premium
rules test --dir A premium --from +19005550199 --to +12025550100
rules test --dir A --when 'score >= 60' --score 70 --from +13035550142 --to +12025550100
rules export --dir A > rules.ttl
rules import --dir B rules.ttl --dry-run
policy show --dir A --owner +12025550100
policy set --dir A --monitor on
policy set --dir A --owner +12025550100 --withheld challenge --bands label=40
policy add-period --dir A --owner +12025550100 --from 22:00 --to 07:00 --withheld reject
policy remove-period --dir A --owner +12025550100 1
policy clear --dir A monitor
policy list --dir A
calls --dir A --action reject,challenge --since 2h
calls --dir A ID --allow
report --dir A ID
report --dir A ID --withdraw
review list --dir A
review show --dir A ID
review save-recording --dir A ID call.wav
review delete-recording --dir A ID
review uphold --dir A ID --block
review dismiss --dir A ID --note 'a delivery driver'
replay --dir A Master.csv --time-zone America/New_York --html report.html
replay --dir A --json acc.csv missed_calls.csv > verdicts.jsonl
replay --dir A export.csv --columns time=Start,caller=From,callee=To,duration=Talk
learn --dir A Master.csv Master.csv.1.gz --time-zone America/New_York
behaviour caller --dir A +13035550142
behaviour sources --dir A
behaviour greylist --dir A
behaviour restore --dir A +12025550100 --exempt-days 7
challenge status --dir A
challenge prompts --dir A
challenge code set --dir A --owner +12025550100 - < code.txt
challenge code show --dir A --owner +12025550100
challenge code clear --dir A --owner +12025550100
challenge passes --dir A --owner +12025550100
challenge forget --dir A --owner +12025550100 +13035550142
challenge pardon --dir A +13035550142
consent list --dir A --owner +12025550100 --state pending
consent approve --dir A --owner +12025550100 ID
consent refuse --dir A --owner +12025550100 ID
consent forget --dir A --owner +12025550100 ID
stake balances --dir A
stake statement --dir A b.example --month 2026-03 --csv > statement.csv
stake compare --dir A b.example theirs.csv --month 2026-03
reputation show --dir A +13035550142
claim set --dir A --owner domain identity.authenticated
claim set --dir A --owner alice@a.example identity.physical --expires 365d
claim import --dir A --owner alice@a.example assertion.jws
claim remove --dir A --owner alice@a.example identity.physical
claim list --dir A --owner alice@a.example
claim catalogue --dir A
assertion sign --dir B --subject alice@a.example identity.physical > assertion.jws
device bind --dir A --owner alice@a.example --name 'desk phone' phone.pub.pem
device list --dir A --owner alice@a.example
roaming --dir A --owner +12025550100 14d
roaming --dir A --owner +12025550100 off
demand set --dir A --owner +12025550100 identity=3 --otherwise label
demand show --dir A --owner +12025550100
demand clear --dir A --owner +12025550100
referral find --dir A --from carol@c.example --to alice@a.example
referral request --dir A --from alice@a.example --to carol@c.example
referral opt-out --dir A --owner alice@a.example
referral opt-in --dir A --owner alice@a.example
whitelist query --dir A --from carol@c.example --to alice@a.example --hops 2
contacts list --dir A --owner +12025550100
contacts forget --dir A --owner +12025550100 +13035550142
relation token --dir A --owner alice@a.example --label plumber --expires 30d
relation message --dir A --owner alice@a.example --label quote '<1234@mail.a.example>'
relation address --dir A --owner alice@a.example --label clinic +13035550142
relation import-mail --dir A --owner alice@a.example Sent.mbox
relation import-web --dir A --owner alice@a.example --url https://shop.example/ order.html
relation list --dir A --owner alice@a.example
relation revoke --dir A --owner alice@a.example ID
relation remove --dir A --owner alice@a.example ID
token create --dir A --role proxy --name kamailio
token create --dir A --role subscriber --subscriber +12025550100
token list --dir A
token revoke --dir A ID
audit --dir A --since 2026-03-01 --search +13035550142
backup --dir A a.tar.gz
restore --dir NEW a.tar.gz
store move --dir A postgres://vouchline@db.a.example/vouchline
person export --dir A +12025550100 > person.json
person erase --dir A +12025550100 --yes
join --dir A a.pem --peer MULTIADDR
renew --dir A --new-key
peers --dir A
processes --dir A
domain publish --dir A --authentication digest --abuse-contact abuse@a.example
domain publish --dir A --keep --signs-all-calls
domain show --dir A b.example
domain score --dir A b.example 80
crl publish --dir A CA/crl.pem
shaken pin --dir A https://cr.carrier.example/chain.pem chain.pem
shaken unpin --dir A https://cr.carrier.example/chain.pem
shaken list --dir A
ca init --dir CA --name 'Example federation'
ca issue --dir CA A/request.csr --class membership --out a.pem
ca passphrase --dir CA
ca list --dir CA
ca show --dir CA a.example
ca revoke --dir CA a.example
ca crl --dir CA
`
  .trim()
  .split('\n')
