import type { Command } from 'commander'

export function rules(_program: Command): void {}
