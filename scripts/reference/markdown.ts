export function code(text: string): string {
  return `\`${text}\``
}

export function table(head: string[], rows: string[][]): string {
  const line = (cells: string[]): string =>
    `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`
  return [head, head.map(() => '---'), ...rows].map(line).join('\n')
}

/** Text from the code, in which these marks mean nothing. */
export function plain(text: string): string {
  return text.replace(/[*<]/g, '\\$&')
}
