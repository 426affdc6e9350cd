import { getCountryCallingCode } from 'libphonenumber-js'
import type { Country } from '../../protocol/phone-number.js'

/** Handsets treat these as emergency numbers in every country. */
const EVERYWHERE = ['112', '911']

/** Police, fire, ambulance and rescue, where they have other numbers. Settings can add more. */
const NATIONAL: Partial<Record<Country, string>> = {
  AE: '997 998 999',
  AR: '100 101 107',
  AT: '122 133 140 144',
  AU: '000 106',
  BE: '100 101',
  BR: '190 192 193',
  CA: '988',
  CH: '117 118 144 145 1414',
  CL: '131 132 133',
  CN: '110 119 120',
  CO: '123',
  CZ: '150 155 158',
  DE: '110',
  ES: '061 062 080 091',
  FR: '15 17 18 114 196',
  GB: '999',
  GR: '100 166 199',
  HK: '999',
  HU: '104 105 107',
  ID: '110 113 118 119',
  IE: '999',
  IL: '100 101 102',
  IN: '100 101 102 108',
  IT: '113 115 118',
  JP: '110 118 119',
  KE: '999',
  KR: '119',
  LU: '113',
  MY: '999',
  NO: '110 113',
  NZ: '111',
  PL: '997 998 999',
  RU: '101 102 103',
  SA: '997 998 999',
  SG: '995 999',
  SK: '150 155 158',
  TH: '191 199 1669',
  TW: '110 119',
  UA: '101 102 103',
  US: '988',
  ZA: '10111 10177',
}

/** As dialled, and with the country code that some switches put before everything. */
export function emergencyNumbers(country: Country | undefined): string[] {
  if (!country) return EVERYWHERE
  const numbers = [...EVERYWHERE, ...(NATIONAL[country]?.split(' ') ?? [])]
  return numbers.flatMap((number) => [number, `+${getCountryCallingCode(country)}${number}`])
}
