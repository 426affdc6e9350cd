import type { Command } from 'commander'

export function policy(_program: Command): void {}
