import type { Command } from 'commander'

export function restore(_program: Command): void {}
