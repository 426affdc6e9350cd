import type { Command } from 'commander'

export function consent(_program: Command): void {}
