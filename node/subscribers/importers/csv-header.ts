/** Which columns of a table hold what. */
export interface Columns {
  format: 'csv' | 'google' | 'outlook' | 'ftc'
  phones: number[]
  /** The first group with anything in it makes the note; its cells are joined by spaces. */
  names: number[][]
  remarks: number[]
  /** The one column holds list entries exactly as an export writes them. */
  isExact?: boolean
  expiry?: number | undefined
  callingCode?: number | undefined
}

const anyOf = (words: string): string => `(?:${words.trim().split(/\s+/).join('|')})`
/** In these word lists an underscore stands for a space. */
const whole = (words: string): RegExp => new RegExp(`^${anyOf(words).replaceAll('_', ' ')}$`)

const PHONE = new RegExp(
  `(?:^| )${anyOf(`
    (?:tele|cell|mobile)?phones?(?:number|no)? tel tlf mobile? cell cellular fax pager msisdn e164
    (?:mobil)?telefon[eo]?(?:nummer|numer)? rufnummern? handy(?:nummer)? mobilnummer autotelefon
    (?:auto)?telefoon(?:nummer)? mobiel portable telecopie movil celular cellulare telemovel
    (?:matka)?puhelin natel festnetz телефон 電話 携帯電話 電話番号 电话 手机`)}(?: |$)`,
)
const OUTLOOK_PHONE = whole(`callback ruckmeldung isdn rnis rdsi tty_tdd_phone contact_number`)
const CALLER = whole(`
  caller(?:_?id)?(?:_(?:phone_)?number)? calling_(?:party_)?number from(?:_(?:phone|number))?
  source_number src ani cli anrufer`)
const NUMBER = whole(`
  (?:blocked_|spam_)?numbers? nummern? numeros? sip(?:_address|_uri)? prefix pattern номер`)
/** Words that make a column say something about a number, or name the other end of the call. */
const NOT_PHONE = new RegExp(
  `(?:^| )${anyOf(`
    type typ label ext extension code id carrier provider country verified model count status name
    called callee dialed dialled destination to own your my eigene list book liste date time
    phonetic os serial imei pin`)}(?: |$)`,
)
const FULL_NAME = whole(`
  (?:full_|display_|contact_|caller_)?name contact nom_complet naam anzeigename имя`)
const GIVEN = whole(`
  (?:first|given)_?name vorname prenom nombre nome voornaam fornamn fornavn imie`)
const MIDDLE = whole('(?:middle|additional)_name weitere_vornamen')
const FAMILY = whole(`
  (?:last|family)_?name surname nachname nom(?:_de_famille)? apellidos? cognome sobrenome apelido
  achternaam efternamn efternavn nazwisko фамилия`)
const COMPANY = whole(`
  company organi[sz]ation(?:_1)?(?:_name)? firma societe organizacion empresa societa bedrijf`)
const REMARK = whole(`
  notes? remarks? comments? reason description subject category bemerkung(?:en)? kommentar notiz
  grund beschreibung remarque commentaire`)
const CALLING_CODE = whole('(?:country|calling|dial|dialing|dialling)_code landesvorwahl')

/** Lower-case words without accents or punctuation. */
function wordsOf(cell: string): string {
  return cell
    .slice(0, 100)
    .normalize('NFD')
    .replace(/\p{M}/gu, '')
    .replace(/(?<=\p{Ll})(?=\p{Lu})/gu, ' ')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]+/gu, ' ')
    .trim()
}

/** Reads a row as a header, if it names a column of numbers. */
export function readHeader(row: readonly string[]): Columns | undefined {
  const titles = row.map(wordsOf)
  const where = (pattern: RegExp): number[] =>
    titles.flatMap((title, index) => (pattern.test(title) ? [index] : []))

  const complainedOf = where(/^company phone number$/)
  if (complainedOf.length > 0 && where(/^(?:violation date|created date|consumer )/).length > 0) {
    return { format: 'ftc', phones: complainedOf, names: [], remarks: where(/^subject$/) }
  }
  const parts = [GIVEN, MIDDLE, FAMILY].flatMap(where)
  const names = [where(FULL_NAME).slice(0, 1), parts, where(COMPANY).slice(0, 1)]
  // Beside a first name, a column called "Name" may hold the family name alone.
  if (where(GIVEN).length > 0 && where(FAMILY).length === 0) names[0]?.unshift(...parts)
  const google = where(/^phone \d+ value$/)
  if (google.length > 0) return { format: 'google', phones: google, names, remarks: [] }

  const named = titles.flatMap((title, index) => {
    const isPhone = PHONE.test(title) && !NOT_PHONE.test(title) && title.split(' ').length <= 5
    return isPhone && !/\d{3}/.test(title) ? [index] : []
  })
  if (named.length >= 3 && where(GIVEN).length > 0) {
    const phones = [...new Set([...named, ...where(OUTLOOK_PHONE)])].sort((a, b) => a - b)
    return { format: 'outlook', phones, names, remarks: [] }
  }
  const entries = where(/^entry$/)
  // In a call log only the caller counts, and "Number" beside "Phone" is a row number.
  const choices = [where(CALLER), named, where(/^contact number$/), where(NUMBER), entries]
  const phones = choices.find((choice) => choice.length > 0)
  if (!phones) return undefined
  return {
    format: 'csv',
    phones,
    names,
    remarks: where(REMARK),
    isExact: phones === entries,
    expiry: phones === entries ? where(/^expires$/)[0] : undefined,
    callingCode: where(CALLING_CODE)[0],
  }
}
