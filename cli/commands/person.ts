import type { Command } from 'commander'

export function person(_program: Command): void {}
